// Snaps a clicked point into line with nearby corners, or else to a round number.

import { drawAnchor } from "../../../map/layers/plan.js";
import { number } from "../../../ui/format.js";
import { roundStep } from "../../../ui/ticks.js";

/** @import { Editor } from "../editor.js" */
/** @import { Pen } from "../../../map/pen.js" */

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

/** Where a click would land. @param {Editor} editor @param {Point[]} drawn The tool's own points. */
export function snappingCursor(editor, drawn) {
  const { map } = editor.app;
  const cursor = {
    /** @type {Point | null} */
    at: null,
    /** @param {Point} to */
    move: (to) => {
      const corners = [...drawn, ...editor.items.flatMap(({ points }) => points)];
      cursor.at = snapped(to, corners, map.camera.pixelsPerM);
      map.animate();
      return cursor.at;
    },
    /** @param {Pen} pen */
    draw: (pen) => {
      if (!cursor.at) return;
      drawAnchor(pen, cursor.at, { stroke: "accent", width: 2 });
      const text = cursor.at.map((value) => number(value, 2)).join(", ");
      pen.labelBeside(text, cursor.at, { ink: "accent", fill: "plate", side: "belowRight" });
    },
  };
  return cursor;
}

/** @param {Point} point @param {Point} by @returns {Point} */
export function moved([x, y], [dx, dy]) {
  return [toMillimetre(x + dx), toMillimetre(y + dy)];
}

/** @param {number} metres */
function toMillimetre(metres) {
  return Number(metres.toFixed(3)) || 0;
}
