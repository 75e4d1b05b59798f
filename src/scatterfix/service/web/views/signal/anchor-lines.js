// A line from the receiver to each anchor that it hears, thicker for a stronger tone.

import { placeOf } from "../../map/layers/plan.js";

/** @import { Pen } from "../../map/pen.js" */
/** @import { Dot } from "../../map/layers/dots.js" */

const SHOWN_DB = 25; // below the strongest

/** @param {Pen} pen @param {Dot} dot @param {Anchor[]} anchors @param {Diagnostics} report */
export function drawAnchorLines(pen, dot, anchors, report) {
  const powers = new Map(report.anchors.map(({ id, power_db }) => [id, power_db ?? -Infinity]));
  const strongestDb = Math.max(...powers.values());
  for (const anchor of anchors) {
    const strength = 1 - (strongestDb - (powers.get(anchor.id) ?? -Infinity)) / SHOWN_DB;
    if (!(strength > 0)) continue;
    const ink = { stroke: "muted", width: 0.75 + 4 * strength ** 2, alpha: 0.12 + 0.3 * strength };
    pen.lines([[dot.at, placeOf(anchor)]], ink);
  }
}
