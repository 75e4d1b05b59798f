// Points and polygons on the plan.

/** @typedef {{left: number, bottom: number, right: number, top: number}} Bounds */

/** @param {Point} a @param {Point} b */
export function distance(a, b) {
  return Math.hypot(a[0] - b[0], a[1] - b[1]);
}

/** @param {Point} a @param {Point} b @param {number} share @returns {Point} */
export function between(a, b, share = 0.5) {
  return [a[0] + (b[0] - a[0]) * share, a[1] + (b[1] - a[1]) * share];
}

/** @param {Point[]} points @returns {Bounds} */
export function boundsOf(points) {
  let [left, bottom, right, top] = [Infinity, Infinity, -Infinity, -Infinity];
  for (const [x, y] of points) {
    [left, right] = [Math.min(left, x), Math.max(right, x)];
    [bottom, top] = [Math.min(bottom, y), Math.max(top, y)];
  }
  return { left, bottom, right, top };
}

/** @param {Point[]} points @param {boolean} closed @returns {[Point, Point][]} */
export function edgesOf(points, closed) {
  const starts = closed ? points : points.slice(0, -1);
  return starts.map((point, index) => [point, points[(index + 1) % points.length]]);
}

/** @param {Point[]} polygon @param {Point} point */
export function contains(polygon, [x, y]) {
  const crossings = edgesOf(polygon, true).filter(
    ([[ax, ay], [bx, by]]) => ay > y !== by > y && x < ax + ((y - ay) / (by - ay)) * (bx - ax),
  );
  return crossings.length % 2 === 1;
}

/** The place on any of the edges that is nearest to a point.
 * @param {[Point, Point][]} edges @param {Point} point @returns {Point} */
export function nearestOn(edges, point) {
  const feet = edges.map(([a, b]) => {
    const along = (point[0] - a[0]) * (b[0] - a[0]) + (point[1] - a[1]) * (b[1] - a[1]);
    return between(a, b, clamp(along / distance(a, b) ** 2 || 0, 0, 1));
  });
  const nearer = (/** @type {Point} */ a, /** @type {Point} */ b) =>
    distance(a, point) <= distance(b, point) ? a : b;
  return feet.reduce(nearer, [Infinity, Infinity]);
}

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(high, Math.max(low, value));
}
