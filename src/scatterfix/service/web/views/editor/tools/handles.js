// How a shape looks while it is drawn or selected.

import { between, distance } from "../../../map/geometry.js";
import { number } from "../../../ui/format.js";

/** @import { Pen } from "../../../map/pen.js" */

const LEAST_MEASURED_PX = 70; // a shorter edge has no room for its length

/** @param {Pen} pen @param {[Point, Point][]} edges */
export function drawEdges(pen, edges) {
  pen.lines(edges, { stroke: "accent", width: 2.5 });
  for (const [a, b] of edges) {
    const lengthM = distance(a, b);
    if (lengthM * pen.camera.pixelsPerM < LEAST_MEASURED_PX) continue;
    const upright = Math.abs(a[1] - b[1]) > Math.abs(a[0] - b[0]);
    const side = upright ? "right" : "above";
    pen.labelBeside(number(lengthM, 2, "m"), between(a, b), { ink: "accent", fill: "plate", side });
  }
}

/** @param {Pen} pen @param {Point[]} corners @param {number} [chosen] */
export function drawHandles(pen, corners, chosen) {
  corners.forEach((corner, index) => {
    const fill = index === chosen ? "accent" : "floor";
    pen.circle(corner, 5.5, { fill, stroke: "accent", width: 2 });
  });
}
