// The buttons, fields and blocks that the panels are made of.

import { reasonOf, toast } from "./dialog.js";
import { h } from "./dom.js";
import { icon } from "./icons.js";
import { parseQuantity } from "./quantities.js";

/** @import { Children, Props } from "./dom.js" */
/** @import { Quantity } from "./quantities.js" */
/** @import { IconName } from "./icons.js" */

/** @param {string} label @param {() => unknown} onclick
 * @param {Props & {icon?: IconName}} [options] */
export function button(label, onclick, { icon: name, ...props } = {}) {
  return h("button.button", { type: "button", onclick, ...props }, name && icon(name), label);
}

/** @param {IconName} name @param {string} label @param {() => unknown} onclick
 * @param {Props} [props] */
export function iconButton(name, label, onclick, props) {
  const named = { "aria-label": label, title: label };
  return h("button.icon-button", { type: "button", onclick, ...named, ...props }, icon(name));
}

/** @param {string} label @param {boolean} checked @param {(on: boolean) => void} set */
export function toggle(label, checked, set) {
  const onchange = (/** @type {Event} */ event) => set(inputOf(event).checked);
  const input = h("input", { type: "checkbox", role: "switch", checked, onchange });
  return h("label.toggle", {}, label, input);
}

/** @param {string} label @param {string} value
 * @param {(text: string) => void} set Throws to refuse the text. @param {Props} [props] */
export function textField(label, value, set, props) {
  const onchange = (/** @type {Event} */ event) => {
    const input = inputOf(event);
    try {
      if (input.reportValidity()) set(input.value.trim());
    } catch (error) {
      input.value = value;
      toast(`${label} is unchanged: ${reasonOf(error)}`, "warning");
    }
  };
  // The field ends up showing what was taken, not what was typed: a new value is rendered over this.
  const onblur = (/** @type {Event} */ event) => {
    inputOf(event).value = value;
  };
  const input = h("input", { required: true, ...props, value, onchange, onblur });
  return h("label.field", {}, h("span", {}, label), input);
}

/** It is a text field, because a browser's number field silently drops commas and units.
 * @param {string} label @param {number | undefined} value @param {Quantity} quantity
 * @param {(value: number) => void} set @param {Props} [props] */
export function numberField(label, value, quantity, set, props) {
  return textField(label, String(value ?? ""), (text) => set(parseQuantity(text, quantity)), props);
}

/** A number that may be left empty. @param {string} label @param {number | null | undefined} value
 * @param {Quantity} quantity @param {(value: number | null) => void} set */
export function optionalField(label, value, quantity, set) {
  const read = (/** @type {string} */ text) => set(text ? parseQuantity(text, quantity) : null);
  return textField(label, String(value ?? ""), read, { required: false, placeholder: "not set" });
}

/** @param {string} label @param {[value: string, text: string][]} choices
 * @param {string} value @param {(value: string) => void} set */
export function choiceField(label, choices, value, set) {
  const onchange = (/** @type {Event} */ event) => set(inputOf(event).value);
  const options = choices.map(([key, text]) => h("option", { value: key }, text));
  const select = h("select", { value, onchange, "aria-label": label }, options);
  return h("label.field", {}, h("span", {}, label), select);
}

/** @param {string} title @param {Children[]} content */
export function section(title, ...content) {
  return h("section", {}, h("h2", {}, title), content);
}

/** @param {Children[]} content */
export function row(...content) {
  return h("div.row", {}, content);
}

/** @param {Children[]} content */
export function hint(...content) {
  return h("p.hint", {}, content);
}

/** @param {"good" | "warning" | "info"} kind @param {string} title @param {Children[]} more */
export function notice(kind, title, ...more) {
  return h(`div.notice.${kind}`, {}, icon(kind), h("div", {}, h("strong", {}, title), more));
}

/** What stands where there is nothing to show yet.
 * @param {IconName} name @param {string} title @param {Children[]} help */
export function empty(name, title, ...help) {
  return h("div.empty", {}, icon(name), h("strong", {}, title), help);
}

/** Labelled figures, side by side. @param {Record<string, string>} values */
export function figures(values) {
  const pairs = Object.entries(values).map(([label, value]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value)),
  );
  return h("dl.figures", {}, pairs);
}

/** @param {Event} event */
export function inputOf(event) {
  return /** @type {HTMLInputElement} */ (event.target);
}
