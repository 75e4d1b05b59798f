// The site: its picture, floor, zones, walls, anchors and transmitter.

import { series } from "../../ui/theme.js";
import { boundsOf, contains, distance, edgesOf, nearestOn } from "../geometry.js";
import { drawableCopy } from "../pictures.js";
import { drawGrid, drawScaleBar } from "./grid.js";

/** @import { Pen, Ink, Lettering } from "../pen.js" */
/** @import { HeatMap } from "./heat-map.js" */

/**
 * @typedef {object} Extras
 * @property {HTMLImageElement | null} [picture]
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

/** @type {(Lettering & {way: Point})[]} */
const SIDES = [
  { way: [0, 1], offset: [0, -21], align: "center" },
  { way: [0, -1], offset: [0, 21], align: "center" },
  { way: [-1, 0], offset: [-17, 0], align: "right" },
  { way: [1, 0], offset: [17, 0], align: "left" },
];
const PROBE_M = 0.05;

/** An edit copies the whole site, so these never go out of date. @type {WeakMap<Anchor, Lettering>} */
const labelPlaces = new WeakMap();

/** @param {Pen} pen @param {Site} site @param {Extras} extras */
export function drawPlan(pen, site, { picture, heat, flagged }) {
  const { outline, holes } = site.area;
  const floor = [outline, ...holes];
  pen.polygon(floor, { fill: "floor" });
  drawGrid(pen);
  if (picture && site.image)
    pen.image(drawableCopy(picture), pictureCorners(site.image, picture), 0.5);
  pen.within(floor, () => {
    site.zones.forEach((zone, index) => {
      pen.polygon([zone.outline], { fill: zoneColour(index), alpha: heat ? 0.04 : 0.08 });
    });
    heat?.draw(pen);
  });
  site.zones.forEach((zone, index) => {
    pen.polygon([zone.outline], { stroke: zoneColour(index), dash: [5, 4], alpha: 0.6 });
  });
  for (const hole of holes) pen.polygon([hole], { fill: "hole", stroke: "wall", width: 1.25 });
  const walls = site.walls.map((wall) => wall.points);
  pen.lines(walls, { stroke: "wall", width: 3, alpha: 0.25 }); // outside the floor they are faint
  pen.within([outline], () => pen.lines(walls, { stroke: "wall", width: 3 }));
  pen.polygon([outline], { stroke: "wall", width: 3 });
  for (const [index, zone] of site.zones.entries()) labelZone(pen, zone, index);
  if (site.transmitter) drawTransmitter(pen, [site.transmitter.x, site.transmitter.y]);
  for (const anchor of site.anchors) {
    const { id, x, y } = anchor;
    const place = labelPlaces.get(anchor) ?? labelPlace(outline, walls, [x, y]);
    labelPlaces.set(anchor, place);
    const fill = flagged?.has(id) ? "warning" : "anchor";
    drawAnchor(pen, [x, y], { fill, stroke: "floor", width: 2 });
    const text = flagged?.has(id) ? `${id} !` : id;
    pen.label(text, [x, y], { ink: fill, fill: "plate", ...place });
  }
  drawScaleBar(pen);
}

/** @param {Pen} pen @param {Point} at @param {Ink} ink */
export function drawAnchor(pen, at, ink) {
  pen.marker(at, DIAMOND, ink);
}

/** Everything worth having in view. @param {Site} site @returns {Point[]} */
export function extentOf(site) {
  return [...site.area.outline, ...site.anchors.map(placeOf)];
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

/** @param {Pen} pen @param {Zone} zone @param {number} index */
function labelZone(pen, { name, outline }, index) {
  const { left, right, top } = boundsOf(outline);
  if ((right - left) * pen.camera.pixelsPerM < Math.min(pen.widthOf(name) + 12, 120)) return;
  const [corner] = outline.toSorted((a, b) => distance(a, [left, top]) - distance(b, [left, top]));
  pen.label(name, corner, { ink: zoneColour(index), offset: [8, 14], align: "left" });
}

/** @param {Pen} pen @param {Point} at */
function drawTransmitter(pen, at) {
  pen.circle(at, 13, { stroke: "muted", width: 1.5, alpha: 0.35 });
  pen.circle(at, 8, { stroke: "muted", width: 1.5, alpha: 0.7 });
  pen.circle(at, 3.5, { fill: "muted" });
  pen.label("Carrier", at, { ink: "muted", offset: [0, 25] });
}

/** An anchor's label stands clear of its wall: outside the outline, or on its own side of an inner
 * wall. @param {Point[]} outline @param {Point[][]} walls @param {Point} at @returns {Lettering} */
function labelPlace(outline, walls, at) {
  const inner = walls.flatMap((wall) => edgesOf(wall, false));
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
  return SIDES.reduce((best, side) => (merit(side.way) > merit(best.way) ? side : best));
}
