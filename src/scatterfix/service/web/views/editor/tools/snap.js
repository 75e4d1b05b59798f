// Snaps a clicked point into line with nearby corners, or else to a round number.

import { roundStep } from "../../../ui/ticks.js";

const ALIGN_PX = 8;
const LEAST_STEP_PX = 4;

/** @param {Point} at @param {Point[]} corners @param {number} pixelsPerM @returns {Point} */
export function snapped(at, corners, pixelsPerM) {
  const stepM = roundStep(LEAST_STEP_PX / pixelsPerM);
  const [x, y] = at.map((value, axis) => {
    const offBy = (/** @type {number} */ other) => Math.abs(other - value);
    const [inLine] = corners
      .map((corner) => corner[axis])
      .filter((other) => offBy(other) < ALIGN_PX / pixelsPerM)
      .sort((a, b) => offBy(a) - offBy(b));
    return inLine ?? toMillimetre(stepM * Math.round(value / stepM));
  });
  return [x, y];
}

/** @param {Point} point @param {Point} by @returns {Point} */
export function moved([x, y], [dx, dy]) {
  return [toMillimetre(x + dx), toMillimetre(y + dy)];
}

/** @param {number} metres */
function toMillimetre(metres) {
  return Number(metres.toFixed(3)) || 0;
}
