// The grid, and the scale bar.

import { number } from "../../ui/format.js";
import { multiples, roundStep } from "../../ui/ticks.js";

/** @import { Pen } from "../pen.js" */

const LEAST_SQUARE_PX = 36;
const LEAST_BAR_PX = 56;

/** @param {Pen} pen */
export function drawGrid(pen) {
  const { camera } = pen;
  const step = roundStep(LEAST_SQUARE_PX / camera.pixelsPerM);
  const [left, top] = camera.toPlan([0, 0]);
  const [right, bottom] = camera.toPlan([camera.width, camera.height]);
  /** @param {Point} a @param {Point} b */
  const line = (a, b) => [a, b];
  const columns = multiples(step, left, right).map((x) => line([x, bottom], [x, top]));
  const rows = multiples(step, bottom, top).map((y) => line([left, y], [right, y]));
  pen.lines([...columns, ...rows], { stroke: "grid" });
}

/** @param {Pen} pen */
export function drawScaleBar(pen) {
  const { camera } = pen;
  const lengthM = roundStep(LEAST_BAR_PX / camera.pixelsPerM);
  const [left, y] = [16, camera.height - 16];
  const right = left + lengthM * camera.pixelsPerM;
  /** @type {Point[]} */
  const pixels = [
    [left, y - 5],
    [left, y],
    [right, y],
    [right, y - 5],
  ];
  const bar = pixels.map((pixel) => camera.toPlan(pixel));
  pen.lines([bar], { stroke: "muted", width: 1.5 });
  const text = lengthM < 1 ? number(lengthM * 100, 0, "cm") : number(lengthM, 0, "m");
  pen.label(text, bar[2], { ink: "muted", offset: [8, -3], align: "left" });
}
