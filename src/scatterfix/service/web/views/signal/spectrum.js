// The spectrum round the carrier, with both sidebands of each anchor marked.

import { h } from "../../ui/dom.js";
import { number, signed } from "../../ui/format.js";
import { multiples, roundStep } from "../../ui/ticks.js";

/** @typedef {{label: string, shiftHz: number, kind: "heard" | "silent" | "unplaced"}} Mark */

const WIDTH = 440;
const HEIGHT = 196;
const PLOT = { left: 32, right: WIDTH - 4, top: 42, bottom: HEIGHT - 20 };
const GRID_DB = 20;
const LABEL_ROWS = 3;
const LETTER_WIDTH = 6.5;

/** @param {Spectrum} spectrum @param {Mark[]} marks */
export function spectrumChart({ start_hz, step_hz, power_db }, marks) {
  const endHz = start_hz + step_hz * (power_db.length - 1);
  const floorDb = power_db.toSorted((a, b) => a - b)[power_db.length >> 2];
  const lowDb = GRID_DB * Math.floor((floorDb - 5) / GRID_DB);
  const highDb = GRID_DB * Math.ceil(Math.max(...power_db) / GRID_DB);
  const x = (/** @type {number} */ hz) =>
    PLOT.left + ((hz - start_hz) / (endHz - start_hz)) * (PLOT.right - PLOT.left);
  const y = (/** @type {number} */ db) =>
    PLOT.bottom - (Math.max(db - lowDb, 0) / (highDb - lowDb)) * (PLOT.bottom - PLOT.top);

  const levels = multiples(GRID_DB, lowDb, highDb).map((db) => [
    h("path.rule", { d: `M${PLOT.left} ${y(db)}H${PLOT.right}` }),
    h("text.end", { x: PLOT.left - 5, y: y(db) + 3 }, number(db, 0)),
  ]);
  const tickHz = roundStep((endHz - start_hz) / 9);
  const frequencies = multiples(tickHz, start_hz, endHz)
    .filter((hz) => x(hz) < WIDTH - 12)
    .map((hz) => h("text", { x: x(hz), y: HEIGHT - 5 }, signed(hz / 1000, tickHz < 1000 ? 1 : 0)));
  const trace = power_db
    .map((db, bin) => `${x(start_hz + bin * step_hz).toFixed(1)} ${y(db).toFixed(1)}`)
    .join("L");
  const visible = marks.filter(({ shiftHz }) => shiftHz < endHz && -shiftHz > start_hz);
  const heard = marks.filter(({ kind }) => kind === "heard").length;
  return h(
    "svg.chart",
    {
      viewBox: `0 0 ${WIDTH} ${HEIGHT}`,
      role: "img",
      "aria-label": `Spectrum round the carrier. Anchors heard: ${heard}.`,
    },
    levels,
    frequencies,
    markers(visible, x),
    h("path.area", { d: `M${PLOT.left} ${PLOT.bottom}L${trace}V${PLOT.bottom}z` }),
    h("path.trace", { d: `M${trace}` }),
  );
}

/** Each anchor gets a line at both sidebands, and its name over one of them where there is room.
 * @param {Mark[]} marks @param {(hz: number) => number} x */
function markers(marks, x) {
  const places = [1, -1].flatMap((side) =>
    Array.from({ length: LABEL_ROWS }, (_, row) => ({ side, row, usedTo: 0 })),
  );
  return marks
    .toSorted((a, b) => a.shiftHz - b.shiftHz)
    .map(({ label, shiftHz, kind }) => {
      const text = label.length > 8 ? `${label.slice(0, 7)}…` : label;
      const [out, half] = [x(shiftHz) - x(0), (text.length * LETTER_WIDTH) / 2 + 2];
      const place = places.find(({ usedTo }) => out - half >= usedTo);
      if (place) place.usedTo = out + half;
      const labelY = PLOT.top - 5 - 13 * (place?.row ?? 0);
      const labelX = Math.min(x((place?.side ?? 1) * shiftHz), WIDTH - half);
      const lines = [1, -1].map((side) => {
        const top = side === place?.side ? labelY + 3 : PLOT.top;
        return `M${x(side * shiftHz)} ${top}V${PLOT.bottom}`;
      });
      return h(
        `g.mark.${kind}`,
        {},
        h("path", { d: lines.join("") }),
        place && h("text", { x: labelX, y: labelY }, text),
      );
    });
}
