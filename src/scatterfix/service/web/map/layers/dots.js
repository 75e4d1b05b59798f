// A receiver's trail, 95% circle, dot and name.

/** @import { Pen } from "../pen.js" */

/**
 * @typedef {object} Dot
 * @property {string} label
 * @property {string} colour
 * @property {Point} at
 * @property {number} radiusM
 * @property {Point[]} trail Oldest first.
 * @property {"tracking" | "rough" | "doubtful" | "coasting" | "stale"} state Only the first is
 *   drawn solid. Coasting is on a robot’s odometry alone.
 * @property {FloorName} floor
 * @property {number | null} [yawDeg] The way that a robot faces.
 * @property {number | null} [headingDeg]
 * @property {Point | null} [truth]
 */

const TRAIL_SHADES = 6;
const TRAIL_POINTS_IN_ALL = 320; // a crowd gets shorter trails, which are clearer and quicker
const POINTS_A_SHADE = 6;

/** Names go on last, so that no circle or trail lies over one. @param {Pen} pen @param {Dot[]} dots */
export function drawDots(pen, dots) {
  const trailPoints = Math.ceil(TRAIL_POINTS_IN_ALL / dots.length);
  for (const dot of dots) {
    const radiusPx = dot.radiusM * pen.camera.pixelsPerM;
    pen.reserve(dot.at, 9);
    if (dot.state !== "tracking") {
      pen.circle(dot.at, radiusPx, { stroke: inkOf(dot), dash: [3, 5], alpha: 0.7 });
      continue;
    }
    pen.circle(dot.at, radiusPx, { fill: dot.colour, alpha: 0.11 });
    pen.circle(dot.at, radiusPx, { stroke: dot.colour, alpha: 0.45 });
    drawTrail(pen, [...dot.trail.slice(-trailPoints), dot.at], dot.colour);
  }
  for (const dot of dots) drawDot(pen, dot);
}

/** @param {Pen} pen @param {Point[]} trail @param {string} stroke */
function drawTrail(pen, trail, stroke) {
  const shades = Math.min(TRAIL_SHADES, Math.ceil(trail.length / POINTS_A_SHADE));
  const cut = (/** @type {number} */ shade) => Math.floor(((trail.length - 1) * shade) / shades);
  for (let shade = 1; shade <= shades; shade++) {
    const fresh = shade / shades;
    const part = trail.slice(cut(shade - 1), cut(shade) + 1);
    pen.lines([part], { stroke, width: 1.5 + 1.5 * fresh, alpha: 0.75 * fresh });
  }
}

/** @param {Pen} pen @param {Dot} dot */
function drawDot(pen, dot) {
  const { at, colour, label, state, headingDeg, yawDeg, truth } = dot;
  const beside = { gapPx: 18, always: true };
  if (state !== "tracking") {
    const ink = inkOf(dot);
    const hollow = { fill: "floor", stroke: ink, width: 2 };
    if (state !== "stale" && yawDeg != null) pen.marker(at, robot(yawDeg), hollow);
    else pen.circle(at, 6, hollow);
    pen.labelBeside(label, at, { ink, fill: "plate", ...beside });
    return;
  }
  if (truth) {
    pen.lines([[at, truth]], { stroke: "text", dash: [2, 3], alpha: 0.6 });
    pen.circle(truth, 6, { stroke: "text", width: 1.5 });
    pen.circle(truth, 1.5, { fill: "text" });
  }
  const solid = { fill: colour, stroke: "floor", width: 2.5 };
  if (yawDeg != null) {
    pen.marker(at, robot(yawDeg), solid);
  } else {
    if (headingDeg != null) pen.marker(at, arrowhead(headingDeg), { fill: colour });
    pen.circle(at, 8, solid);
  }
  pen.labelBeside(label, at, { ink: "on-accent", fill: colour, ...beside });
}

/** @param {Dot} dot */
function inkOf({ state, colour }) {
  return state === "doubtful" ? "warning" : state === "stale" ? "muted" : colour;
}

/** A box with a pointed front. @param {number} yawDeg @returns {Point[]} */
function robot(yawDeg) {
  const [cos, sin] = [Math.cos, Math.sin].map((part) => part((yawDeg * Math.PI) / 180));
  const corners = [
    [16, 0],
    [5, 9],
    [-10, 9],
    [-10, -9],
    [5, -9],
  ];
  return corners.map(([ahead, left]) => [ahead * cos - left * sin, -ahead * sin - left * cos]);
}

/** @param {number} headingDeg @returns {Point[]} */
function arrowhead(headingDeg) {
  return [-35, 0, 35].map((turnDeg) => {
    const angle = ((headingDeg + turnDeg) * Math.PI) / 180;
    const reachPx = turnDeg ? 10 : 17;
    return [reachPx * Math.cos(angle), -reachPx * Math.sin(angle)];
  });
}
