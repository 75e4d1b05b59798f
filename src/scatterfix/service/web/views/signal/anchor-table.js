// A row for each anchor: what is heard of it, and what the tracker has learnt.

import { POWER_READINGS } from "../../live/live-state.js";
import { h } from "../../ui/dom.js";
import { number, signed } from "../../ui/format.js";

const LEAST_SPAN_DB = 20; // so that a steady tone looks steady

/** @type {[name: string, unit: string, meaning: string][]} */
const COLUMNS = [
  ["Power", "dBFS", "The tone’s strength now, and over the last minute."],
  ["SNR", "dB", "How far the tone stands above the noise."],
  ["Shift", "Hz", "The shift that was found. A tag’s clock may run 2% off."],
  ["Offset", "dB", "The level learnt for this anchor: its power with distance taken out."],
  ["Residual", "dB", "Measured less expected power. It stays near 0 for an anchor that fits."],
];

/** @param {AnchorDiagnostics[]} anchors @param {Map<string, (number | null)[]>} powers */
export function anchorTable(anchors, powers) {
  const heads = COLUMNS.map(([name, unit, title]) =>
    h("th", { scope: "col", title }, name, h("small", {}, unit)),
  );
  const rows = anchors.map(({ id, health, power_db, snr_db, shift_hz, offset_db, residual_db }) =>
    h(
      "tr",
      { class: health !== "ok" && "flagged" },
      h("th", { scope: "row", title: id }, id, health !== "ok" && h("small", {}, health)),
      h("td", {}, h("div.power", {}, sparkline(powers.get(id) ?? []), number(power_db, 0))),
      [number(snr_db, 0), number(shift_hz, 0), number(offset_db, 1), signed(residual_db, 1)].map(
        (text) => h("td", {}, text),
      ),
    ),
  );
  const meanings = COLUMNS.map(([name, , meaning]) => [h("dt", {}, name), h("dd", {}, meaning)]);
  return [
    h(
      "table",
      {},
      h("thead", {}, h("tr", {}, h("th", { scope: "col" }, "Anchor"), heads)),
      h("tbody", {}, rows),
    ),
    h("details", {}, h("summary", {}, "What these mean"), h("dl.meanings", {}, meanings)),
  ];
}

/** The line breaks where the anchor was not heard. @param {(number | null)[]} powersDb */
function sparkline(powersDb) {
  const heard = powersDb.filter((db) => db !== null);
  const [low, high] = [Math.min(...heard), Math.max(...heard)];
  const span = Math.max(high - low, LEAST_SPAN_DB);
  const steps = powersDb.map((db, index) => {
    if (db === null) return "";
    const x = POWER_READINGS - powersDb.length + index;
    const y = 10 - (18 * (db - (low + high) / 2)) / span;
    return `${powersDb[index - 1] == null ? "M" : "L"}${x} ${y.toFixed(1)}h0`;
  });
  const box = { viewBox: `0 0 ${POWER_READINGS} 20`, preserveAspectRatio: "none" };
  return h("svg.sparkline", { ...box, "aria-hidden": true }, h("path", { d: steps.join("") }));
}
