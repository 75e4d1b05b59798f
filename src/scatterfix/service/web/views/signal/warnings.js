// The service's warnings: the first sentence says what is wrong, and the rest what to do.

import { notice } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";

/** @param {Notice[]} notices */
export function warningList(notices) {
  return notices.length > 0 && h("section", { "aria-label": "Warnings" }, warningNotices(notices));
}

/** @param {Notice[]} notices */
export function warningNotices(notices) {
  return notices.map(({ message }) => {
    const [what, ...advice] = sentencesOf(message);
    return notice("warning", what, h("p", {}, advice.join(" ")));
  });
}

/** @param {string} message */
export function sentencesOf(message) {
  return message.split(/(?<=\.) /);
}
