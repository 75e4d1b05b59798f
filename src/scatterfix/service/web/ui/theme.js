// Light or dark, and the style sheet's colours in a form that a canvas can use.

import { readStored, store } from "./storage.js";

export const SERIES_COUNT = 8;
const systemIsDark = matchMedia("(prefers-color-scheme: dark)");
const root = document.documentElement;

/** @type {Map<string, string>} */
const resolved = new Map();

/** The present value of a colour in styles/theme.css. @param {string} name */
export function colour(name) {
  let value = resolved.get(name);
  if (!value) {
    // The browser resolves light-dark() only in a standard property, not in a custom one.
    root.style.outlineColor = `var(--${name})`;
    value = getComputedStyle(root).outlineColor;
    resolved.set(name, value);
  }
  return value;
}

/** The name of the colour for the nth receiver or zone. @param {number} index */
export function series(index) {
  return `series-${index % SERIES_COUNT}`;
}

export function isDark() {
  return root.dataset.theme === "dark";
}

/** Follows the system's theme until the user picks the other one.
 * @param {() => void} changed @returns {() => void} Switches the theme. */
export function followTheme(changed) {
  const system = () => (systemIsDark.matches ? "dark" : "light");
  const apply = (/** @type {string} */ theme) => {
    root.dataset.theme = theme;
    resolved.clear();
    changed();
  };
  systemIsDark.onchange = () => apply(readStored("theme") ?? system());
  root.dataset.theme = readStored("theme") ?? system();
  return () => {
    const other = isDark() ? "light" : "dark";
    store("theme", other === system() ? null : other);
    apply(other);
  };
}
