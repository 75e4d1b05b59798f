// The service's warnings: the first sentence says what is wrong, and the rest what to do.

import { notice } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";

/** @param {Notice[]} notices */
export function warningList(notices) {
  const items = notices.map(({ message }) => {
    const [what, ...advice] = message.split(/(?<=\.) /);
    return notice("warning", what, h("p", {}, advice.join(" ")));
  });
  return items.length > 0 && h("section", { "aria-label": "Warnings" }, items);
}
