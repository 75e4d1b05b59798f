// The spectrum round the carrier, and a close-up of the band where the anchors' tones lie.

import { h } from "../../ui/dom.js";
import { number, signed } from "../../ui/format.js";
import { multiples, roundStep } from "../../ui/ticks.js";

/** @typedef {{label: string, shiftHz: number, kind: "heard" | "silent" | "unplaced"}} Mark */
/** @typedef {(hz: number) => number} Scale */

const WIDTH = 440;
const [LEFT, RIGHT] = [32, WIDTH - 4];
const WHOLE = { top: 6, bottom: 66, gridDb: 40 };
const CLOSE_UP = { top: 30, bottom: 116, gridDb: 20 };
const AXIS_HEIGHT = 18;
const LABEL_ROWS = 2;
const LETTER_WIDTH = 6.5;

/** @param {Spectrum} spectrum @param {Mark[]} marks */
export function spectrumCharts(spectrum, marks) {
  const { start_hz: startHz, step_hz: stepHz, power_db: powersDb } = spectrum;
  const endHz = startHz + stepHz * (powersDb.length - 1);
  const visible = marks.filter(({ shiftHz }) => shiftHz < endHz);
  const shifts = visible.map(({ shiftHz }) => shiftHz);
  const [least, most] = [Math.min(...shifts), Math.max(...shifts)];
  const spareHz = Math.max(0.08 * (most - least), 0.05 * least, 4 * stepHz);
  const [lowHz, highHz] = [Math.max(least - spareHz, startHz), Math.min(most + spareHz, endHz)];
  const heard = marks.filter(({ kind }) => kind === "heard").length;
  /** @param {Scale} x */
  const band = (x) =>
    visible.length > 0 &&
    h("path.band", { d: `M${x(lowHz)} ${WHOLE.top}H${x(highHz)}V${WHOLE.bottom}H${x(lowHz)}z` });
  return [
    chart("Spectrum round the carrier", spectrum, [startHz, endHz], WHOLE, band),
    visible.length > 0 &&
      chart(`Close-up. Anchors heard: ${heard}`, spectrum, [lowHz, highHz], CLOSE_UP, (x) =>
        markers(visible, x),
      ),
    h("p.caption", {}, "dBFS against kHz from the carrier"),
  ];
}

/**
 * @param {string} title
 * @param {Spectrum} spectrum
 * @param {[lowHz: number, highHz: number]} span
 * @param {typeof WHOLE} box
 * @param {(x: Scale) => import("../../ui/dom.js").Children} behind
 */
function chart(title, { start_hz, step_hz, power_db }, [lowHz, highHz], box, behind) {
  const { top, bottom, gridDb } = box;
  const bins = power_db
    .map((db, bin) => ({ hz: start_hz + bin * step_hz, db }))
    .filter(({ hz }) => hz >= lowHz && hz <= highHz);
  const sortedDb = bins.map(({ db }) => db).sort((a, b) => a - b);
  const lowDb = 10 * Math.floor((sortedDb[bins.length >> 2] - 8) / 10);
  const highDb = Math.max(20 * Math.ceil(sortedDb[bins.length - 1] / 20), lowDb + 60);
  const x = (/** @type {number} */ hz) => LEFT + ((hz - lowHz) / (highHz - lowHz)) * (RIGHT - LEFT);
  const y = (/** @type {number} */ db) =>
    bottom - (Math.max(db - lowDb, 0) / (highDb - lowDb)) * (bottom - top);

  const levels = multiples(gridDb, lowDb, highDb).map((db) => [
    h("path.rule", { d: `M${LEFT} ${y(db)}H${RIGHT}` }),
    h("text.end", { x: LEFT - 5, y: y(db) + 3 }, number(db, 0)),
  ]);
  const tickHz = roundStep((highHz - lowHz) / 9);
  const digits = Math.max(0, 3 - Math.floor(Math.log10(tickHz)));
  const frequencies = multiples(tickHz, lowHz, highHz)
    .filter((hz) => x(hz) < WIDTH - 12)
    .map((hz) => h("text", { x: x(hz), y: bottom + 14 }, signed(hz / 1000, digits)));
  const trace = bins.map(({ hz, db }) => `${x(hz).toFixed(1)} ${y(db).toFixed(1)}`).join("L");
  return h(
    "svg.chart",
    { viewBox: `0 0 ${WIDTH} ${bottom + AXIS_HEIGHT}`, role: "img", "aria-label": title },
    h("g", {}, levels, frequencies),
    h("g", {}, behind(x)),
    h("path.area", { d: `M${LEFT} ${bottom}L${trace}V${bottom}z` }),
    h("path.trace", { d: `M${trace}` }),
  );
}

/** Each anchor gets a line, and its name over it where there is room.
 * @param {Mark[]} marks @param {Scale} x */
function markers(marks, x) {
  const rows = Array.from({ length: LABEL_ROWS }, (_, row) => ({ row, usedTo: 0 }));
  return marks
    .toSorted((a, b) => a.shiftHz - b.shiftHz)
    .map(({ label, shiftHz, kind }) => {
      const text = label.length > 8 ? `${label.slice(0, 7)}…` : label;
      const half = (text.length * LETTER_WIDTH) / 2 + 2;
      const labelX = Math.min(x(shiftHz), WIDTH - half);
      const place = rows.find(({ usedTo }) => labelX - half >= usedTo);
      if (place) place.usedTo = labelX + half;
      const labelY = CLOSE_UP.top - 6 - 13 * (place?.row ?? 0);
      return h(
        `g.mark.${kind}`,
        {},
        h("path", { d: `M${x(shiftHz)} ${labelY + 3}V${CLOSE_UP.bottom}` }),
        place && h("text", { x: labelX, y: labelY }, text),
      );
    });
}
