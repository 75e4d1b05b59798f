// A value for each square cell of the floor, as a smooth wash of colour.

import { colour } from "../../ui/theme.js";
import { boundsOf, clamp } from "../geometry.js";

/** @import { Pen } from "../pen.js" */
/** @typedef {[x: number, y: number, value: number]} Cell */

const LONGEST_SIDE = 2048; // pixels; cells share pixels beyond that

/** The stops of each ramp, from low to high, are `--RAMP-0` to `--RAMP-2` in the style sheet. */
export class HeatMap {
  #canvas = document.createElement("canvas");
  #paintedWith = "";

  /** @param {Cell[]} cells Values run from 0 to 1. @param {number} cellM
   * @param {"likelihood" | "dwell" | "error"} ramp */
  constructor(cells, cellM, ramp) {
    this.cells = cells;
    this.ramp = ramp;
    const { left, right, bottom, top } = boundsOf(cells.map(([x, y]) => [x, y]));
    this.pixelM = Math.max(cellM, Math.max(right - left, top - bottom) / LONGEST_SIDE);
    const rim = 2.5 * this.pixelM; // two pixels all round, for the wash to spread and fade into
    /** @type {Point[]} */
    this.corners = [
      [left - rim, bottom - rim],
      [right + rim, top + rim],
    ];
  }

  /** @param {Pen} pen */
  draw(pen) {
    if (this.cells.length === 0) return;
    const stops = [0, 1, 2].map((stop) => colour(`${this.ramp}-${stop}`));
    if (this.#paintedWith !== stops.join()) this.#paint(stops.map(channelsOf));
    this.#paintedWith = stops.join();
    pen.image(this.#canvas, this.corners, 1);
  }

  /** @param {number[][]} stops */
  #paint(stops) {
    const [[left, bottom], [right, top]] = this.corners;
    const [width, height] = [right - left, top - bottom].map((m) => Math.round(m / this.pixelM));
    const pixels = new ImageData(width, height);
    // The error has a value everywhere, so its colours run on under the walls instead of fading.
    const around = [-1, 0, 1].flatMap((dy) => [-1, 0, 1].map((dx) => dy * width + dx));
    const spread = this.ramp === "error" ? around : [];
    for (const [x, y, value] of this.cells) {
      const at = Math.floor((top - y) / this.pixelM) * width + Math.floor((x - left) / this.pixelM);
      const along = 2 * clamp(value, 0, 1);
      const stop = along < 1 ? 0 : 1;
      const [low, high] = [stops[stop], stops[stop + 1]];
      const mixed = low.map((channel, i) => channel + (high[i] - channel) * (along - stop));
      const bare = spread.filter((by) => pixels.data[4 * (at + by) + 3] === 0);
      for (const by of [0, ...bare]) pixels.data.set(mixed, 4 * (at + by));
    }
    Object.assign(this.#canvas, { width, height });
    this.#canvas.getContext("2d")?.putImageData(pixels, 0, 0);
  }
}

/** Cells with their values scaled so that the largest is 1. The square root keeps weak cells
 * in sight beside a sharp peak. @param {Cell[]} cells @returns {Cell[]} */
export function relative(cells) {
  const peak = cells.reduce((most, cell) => Math.max(most, cell[2]), 0);
  return cells.map(([x, y, value]) => [x, y, Math.sqrt(value / peak)]);
}

/** Red, green, blue and opacity from 0 to 255. @param {string} css As `rgba(1, 2, 3, 0.5)`. */
function channelsOf(css) {
  const [red, green, blue, alpha = 1] = (css.match(/[\d.]+/g) ?? []).map(Number);
  return [red, green, blue, 255 * alpha];
}
