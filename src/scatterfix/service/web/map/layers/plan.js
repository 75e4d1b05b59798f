// One floor of the site: its picture, outline, zones, stairs, walls, anchors and transmitters.

import { floorsOf, planOf } from "../../site/floors.js";
import { series } from "../../ui/theme.js";
import { between, boundsOf, contains, distance, edgesOf, nearestOn } from "../geometry.js";
import { drawableCopy } from "../pictures.js";
import { drawAxes, drawOrigin, drawRulers, reserveRulers } from "./axes.js";
import { drawGrid, drawScaleBar } from "./grid.js";

/** @import { Pen, Ink, Side } from "../pen.js" */
/** @import { Pictures } from "../pictures.js" */
/** @import { FloorPlan } from "../../site/floors.js" */
/** @import { HeatMap } from "./heat-map.js" */

/**
 * @typedef {object} Extras
 * @property {Pictures} pictures
 * @property {boolean} [editing] Adds the axes, the rulers and the control points.
 * @property {HeatMap | null} [heat]
 * @property {Set<string>} [flagged] The ids of anchors that need attention.
 */

/** @type {Point[]} */
const DIAMOND = [
  [0, -8],
  [8, 0],
  [0, 8],
  [-8, 0],
];

/** Directions on the plan. @type {{side: Side, way: Point}[]} */
const SIDES = [
  { side: "above", way: [0, 1] },
  { side: "below", way: [0, -1] },
  { side: "left", way: [-1, 0] },
  { side: "right", way: [1, 0] },
];
const PROBE_M = 0.05;

/** An edit copies the whole site, so these never go out of date. @type {WeakMap<Anchor, Side>} */
const labelSides = new WeakMap();

/** @param {Pen} pen @param {Site} site @param {FloorName} floorName @param {Extras} extras */
export function drawPlan(pen, site, floorName, { pictures, heat, flagged, editing }) {
  const plan = planOf(site, floorName);
  const { outline, holes } = plan.floor;
  const picture = pictures.of(plan.image);
  const colours = new Map(site.zones.map((zone, index) => [zone, zoneColour(index)]));
  pen.polygon([outline, ...holes], { fill: "floor" });
  drawGrid(pen);
  if (picture && plan.image)
    pen.image(drawableCopy(picture), pictureCorners(plan.image, picture), 0.5);
  if (editing) drawAxes(pen);
  pen.within([outline, ...holes], () => {
    for (const zone of plan.zones) {
      pen.polygon([zone.outline], { fill: colours.get(zone), alpha: heat ? 0.04 : 0.08 });
    }
    heat?.draw(pen);
  });
  for (const zone of plan.zones) {
    pen.polygon([zone.outline], { stroke: colours.get(zone), dash: [5, 4], alpha: 0.6 });
  }
  for (const stairs of plan.stairs) drawStairs(pen, stairs.outline);
  for (const hole of holes) pen.polygon([hole], { fill: "hole", stroke: "wall", width: 1.25 });
  const walls = plan.walls.map((wall) => wall.points);
  pen.lines(walls, { stroke: "wall", width: 3, alpha: 0.25 }); // outside the floor they are faint
  pen.within([outline], () => pen.lines(walls, { stroke: "wall", width: 3 }));
  pen.polygon([outline], { stroke: "wall", width: 3 });

  // A label that finds no room is left out, so the most useful ones go first.
  if (editing) reserveRulers(pen);
  else drawScaleBar(pen);
  const transmitters = plan.transmitters.map(placeOf);
  for (const at of transmitters) drawTransmitter(pen, at);
  drawAnchors(pen, plan, flagged ?? new Set());
  if (editing) drawControlPoints(pen, plan.controlPoints.map(placeOf));
  if (editing) drawOrigin(pen);
  for (const zone of plan.zones) labelZone(pen, zone, colours.get(zone));
  for (const at of transmitters) {
    pen.labelBeside("Transmitter", at, { ink: "muted", side: "below", gapPx: 16 });
  }
  if (editing) drawRulers(pen);
}

/** @param {Pen} pen @param {FloorPlan} plan @param {Set<string>} flagged */
function drawAnchors(pen, { anchors, floor, walls }, flagged) {
  const inkOf = (/** @type {Anchor} */ { id }) => (flagged.has(id) ? "warning" : "anchor");
  for (const anchor of anchors) {
    drawAnchor(pen, placeOf(anchor), { fill: inkOf(anchor), stroke: "floor", width: 2 });
    pen.reserve(placeOf(anchor), 7);
  }
  const flaggedFirst = anchors.toSorted(
    (a, b) => Number(flagged.has(b.id)) - Number(flagged.has(a.id)),
  );
  for (const anchor of flaggedFirst) {
    const side = labelSides.get(anchor) ?? labelSide(floor.outline, walls, placeOf(anchor));
    labelSides.set(anchor, side);
    const text = flagged.has(anchor.id) ? `${anchor.id} !` : anchor.id;
    pen.labelBeside(text, placeOf(anchor), { ink: inkOf(anchor), fill: "plate", side });
  }
}

/** Steps across the shorter side. @param {Pen} pen @param {Point[]} outline */
function drawStairs(pen, outline) {
  const { left, right, bottom, top } = boundsOf(outline);
  /** @type {Point[][]} */
  const steps = [1, 2, 3, 4, 5, 6, 7].map((step) => {
    const [x, y] = between([left, bottom], [right, top], step / 8);
    return right - left > top - bottom
      ? [
          [x, bottom],
          [x, top],
        ]
      : [
          [left, y],
          [right, y],
        ];
  });
  pen.within([outline], () => pen.lines(steps, { stroke: "wall", alpha: 0.4 }));
  pen.polygon([outline], { stroke: "wall", alpha: 0.7 });
}

/** @param {Pen} pen @param {Point[]} places */
function drawControlPoints(pen, places) {
  for (const [index, at] of places.entries()) {
    pen.circle(at, 7, { fill: "floor", stroke: "good", width: 2 });
    pen.circle(at, 2.5, { fill: "good" });
    pen.reserve(at, 7);
    pen.labelBeside(`Control ${index + 1}`, at, { ink: "good", fill: "plate" });
  }
}

/** @param {Pen} pen @param {Point} at @param {Ink} ink */
export function drawAnchor(pen, at, ink) {
  pen.marker(at, DIAMOND, ink);
}

/** What a fit brings into view. It covers all floors, so the map stays put between them.
 * @param {Site} site @returns {Point[]} */
export function extentOf(site) {
  return [...floorsOf(site).flatMap(({ outline }) => outline), ...site.anchors.map(placeOf)];
}

/** @param {{x: number, y: number}} thing @returns {Point} */
export function placeOf({ x, y }) {
  return [x, y];
}

/** Bottom left and top right.
 * @param {SiteImage} image @param {HTMLImageElement} picture @returns {Point[]} */
export function pictureCorners({ origin: [x, y], metres_per_pixel: scale }, picture) {
  const topRight = [x + picture.naturalWidth * scale, y + picture.naturalHeight * scale];
  return [[x, y], /** @type {Point} */ (topRight)];
}

/** Zones take the colours from the far end, so that they differ from the first receivers'.
 * @param {number} index */
export function zoneColour(index) {
  return series(7 - (index % 8));
}

/** @param {Pen} pen @param {Zone} zone @param {string} [ink] */
function labelZone(pen, { name, outline }, ink) {
  const { left, right, bottom, top } = boundsOf(outline);
  if ((right - left) * pen.camera.pixelsPerM < Math.min(pen.widthOf(name) + 12, 120)) return;
  const [corner] = outline.toSorted((a, b) => distance(a, [left, top]) - distance(b, [left, top]));
  const [x, y] = pen.camera.toScreen(corner);
  // It slides down the zone's left edge until it finds room.
  const downPx = [14, 34, 54].find(
    (px) =>
      px < (top - bottom) * pen.camera.pixelsPerM &&
      pen.space.isFree([x + 7, y + px - 8, pen.widthOf(name) + 4, 16]),
  );
  if (downPx) pen.label(name, corner, { ink, offset: [10, downPx], align: "left" });
}

/** @param {Pen} pen @param {Point} at */
function drawTransmitter(pen, at) {
  pen.circle(at, 13, { stroke: "muted", width: 1.5, alpha: 0.35 });
  pen.circle(at, 8, { stroke: "muted", width: 1.5, alpha: 0.7 });
  pen.circle(at, 3.5, { fill: "muted" });
  pen.reserve(at, 12);
}

/** An anchor's label stands clear of its wall: outside the outline, or on its own side of an inner
 * wall. @param {Point[]} outline @param {Wall[]} walls @param {Point} at @returns {Side} */
function labelSide(outline, walls, at) {
  const inner = walls.flatMap((wall) => edgesOf(wall.points, false));
  const [onWall, onOutline] = [nearestOn(inner, at), nearestOn(edgesOf(outline, true), at)];
  const byWall = contains(outline, at) && distance(onWall, at) < distance(onOutline, at);
  /** @param {Point} from @param {Point} way @returns {Point} */
  const step = ([x, y], [dx, dy]) => [x + dx * PROBE_M, y + dy * PROBE_M];
  /** @param {Point} way */
  const merit = (way) => {
    const [ahead, behind] = [
      step(byWall ? at : onOutline, way),
      step(onOutline, [-way[0], -way[1]]),
    ];
    if (byWall) return distance(nearestOn(inner, ahead), ahead);
    return Number(contains(outline, behind)) - Number(contains(outline, ahead));
  };
  return SIDES.reduce((best, side) => (merit(side.way) > merit(best.way) ? side : best)).side;
}
