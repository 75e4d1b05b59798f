// Questions that need an answer, and short messages that don't.

import { byId, h, render } from "./dom.js";
import { parseQuantity } from "./quantities.js";

/** @import { Children } from "./dom.js" */

const TOAST_MS = 4000;
const READING_MS_A_LETTER = 80;
let toastTimer = 0;

/**
 * @param {string} title
 * @param {Children} body Text, and inputs that have a `name`.
 * @param {string[]} choices The first is the one that Enter takes.
 * @param {string | null} dismissal The button that gives no answer.
 * @returns {Promise<{choice: string, fields: FormData} | null>} Null when dismissed.
 */
export function ask(title, body, choices, dismissal = "Cancel") {
  const dialog = document.body.appendChild(document.createElement("dialog"));
  dialog.setAttribute("aria-label", title);
  const buttons = choices.map((value, index) =>
    h("button.button", { value, class: index === 0 && "primary" }, value),
  );
  const dismiss = dismissal && h("button.button", { formnovalidate: true }, dismissal);
  const actions = h("div.actions", {}, buttons, dismiss);
  render(dialog, h("form", { method: "dialog" }, h("h2", {}, title), body, actions));
  dialog.showModal();
  return new Promise((resolve) => {
    dialog.onclose = () => {
      const fields = new FormData(dialog.querySelector("form") ?? undefined);
      dialog.remove();
      resolve(dialog.returnValue ? { choice: dialog.returnValue, fields } : null);
    };
  });
}

/** Asks until the answer can be read. @param {string} title @param {string} label
 * @param {import("./quantities.js").Quantity} quantity @param {string} action
 * @returns {Promise<number | null>} Null when dismissed. */
export async function askNumber(title, label, quantity, action) {
  let [value, problem] = ["", ""];
  while (true) {
    const input = h("input", { name: "number", required: true, autocomplete: "off", value });
    const field = h("label.field", {}, h("span", {}, label), input);
    const answer = await ask(
      title,
      [field, problem && h("p.problem", { role: "alert" }, problem)],
      [action],
    );
    if (!answer) return null;
    value = String(answer.fields.get("number"));
    try {
      return parseQuantity(value, quantity);
    } catch (error) {
      problem = reasonOf(error);
    }
  }
}

/** Says why something failed, and waits until that has been read.
 * @param {string} title @param {unknown} error */
export function explain(title, error) {
  return ask(title, h("p.reason", {}, reasonOf(error)), [], "Close");
}

/** @param {unknown} error */
export function reasonOf(error) {
  return error instanceof Error ? error.message : String(error);
}

/** @param {string} text @param {"warning"} [kind] */
export function toast(text, kind) {
  render(byId("toast"), h("p", { class: kind }, text));
  clearTimeout(toastTimer);
  const shownMs = Math.max(TOAST_MS, READING_MS_A_LETTER * text.length);
  toastTimer = setTimeout(() => render(byId("toast"), []), shownMs);
}
