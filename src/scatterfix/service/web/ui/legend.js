// The key under the map.

import { h } from "./dom.js";

/** @param {"anchor" | "circle" | "truth" | "link" | "clipped"} symbol @param {string} text */
export function key(symbol, text) {
  return h("span", {}, h(`i.key.${symbol}`), text);
}

/** @param {"likelihood" | "dwell" | "error"} name @param {string} low @param {string} high */
export function ramp(name, low, high) {
  const stops = [0, 1, 2].map((stop) => `var(--${name}-${stop})`).join();
  return h("span", {}, low, h("i.ramp", { vars: { stops } }), high);
}

/** A colour that stands for a receiver or a zone. @param {string} colour */
export function swatch(colour, hollow = false) {
  return h("i.swatch", { class: hollow && "hollow", vars: { colour: `var(--${colour})` } });
}
