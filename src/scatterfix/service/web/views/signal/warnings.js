// The service's warnings: the first sentence says what is wrong, and the rest what to do.

import { notice } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";

const SHOWN_OF_A_KIND = 3;

/** @param {Notice[]} notices */
export function warningList(notices) {
  return notices.length > 0 && h("section", { "aria-label": "Warnings" }, warningNotices(notices));
}

/** Many of one kind are shown once, with the other anchors' names. @param {Notice[]} notices */
function warningNotices(notices) {
  return [...new Set(notices.map(({ code }) => code))].flatMap((code) => {
    const alike = notices.filter((each) => each.code === code);
    if (alike.length <= SHOWN_OF_A_KIND || alike.some(({ anchor }) => !anchor)) {
      return alike.map(({ message }) => warningNotice(message));
    }
    const others = alike.slice(1).map(({ anchor }) => anchor);
    return warningNotice(`${alike[0].message} So too: ${others.join(", ")}.`);
  });
}

/** @param {string} message */
export function warningNotice(message) {
  const [what, ...advice] = sentencesOf(message);
  return notice("warning", what, h("p", {}, advice.join(" ")));
}

/** @param {string} message */
export function sentencesOf(message) {
  return message.split(/(?<=\.) /);
}
