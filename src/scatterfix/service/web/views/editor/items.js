// The things on a floor that can be selected, moved and removed, all in one form.

import { edgesOf } from "../../map/geometry.js";
import { placeOf } from "../../map/layers/plan.js";
import { freeName, removeEntries } from "../../site/edits.js";
import { floorNames, floorOf, planOf, transmittersOf } from "../../site/floors.js";

/** @import { FloorPlan } from "../../site/floors.js" */
/** @typedef {"anchor" | "transmitter" | "control" | "wall" | "stairs" | "hole" | "zone" | "outline"} Kind */
/** @typedef {{kind: Kind, floor: FloorName, index: number}} Ref The index counts on that floor. */
/** @typedef {Ref & {name: string, points: Point[]}} Item */

/**
 * @typedef {object} Entry One of a site's own objects, and how its shape is read and changed.
 * @property {object} data
 * @property {string} [name]
 * @property {Point[]} points
 * @property {(points: Point[]) => void} move
 * @property {() => void} [remove] For what is not a row of a table.
 */

/**
 * @typedef {object} KindRules
 * @property {string} title
 * @property {1 | 2 | 3} leastPoints A place, a line or a ring.
 * @property {(plan: FloorPlan) => Entry[]} list
 * @property {(site: Site, floor: FloorName, points: Point[]) => void} add
 */

const FIRST_SHIFT_HZ = 6500;
const SHIFT_RATIO = 1.08; // tags whose clocks are 2% off stay well apart

/** Topmost first. @type {Record<Kind, KindRules>} */
export const KINDS = {
  anchor: {
    title: "Anchor",
    leastPoints: 1,
    list: ({ anchors }) => anchors.map((anchor) => placeEntry(anchor, anchor.id)),
    add: (site, floor, [at]) => site.anchors.push(newAnchor(site, floor, at)),
  },
  transmitter: {
    title: "Transmitter",
    leastPoints: 1,
    list: ({ transmitters }) => transmitters.map((each) => placeEntry(each)),
    add(site, floor, [[x, y]]) {
      if (transmittersOf(site).length === 0) site.transmitter = { floor, x, y };
      else site.transmitters.push({ floor, x, y });
    },
  },
  control: {
    title: "Control point",
    leastPoints: 1,
    list: ({ controlPoints }) => controlPoints.map((each) => placeEntry(each)),
    add: (site, _, [[x, y]]) => site.control_points.push({ x, y }),
  },
  wall: {
    title: "Wall",
    leastPoints: 2,
    list: ({ walls }) =>
      walls.map((data) => ({
        data,
        points: data.points,
        move: (points) => Object.assign(data, { points }),
      })),
    add: (site, floor, points) => site.walls.push({ floor, points }),
  },
  stairs: {
    title: "Stairs",
    leastPoints: 3,
    list: ({ stairs }) => stairs.map((each) => ringEntry(each)),
    add(site, floor, outline) {
      const names = floorNames(site);
      const lower = Math.min(names.indexOf(floor ?? ""), names.length - 2);
      site.stairs.push({ floors: names.slice(lower, lower + 2), outline });
    },
  },
  hole: {
    title: "Hole",
    leastPoints: 3,
    list: ({ floor: { holes } }) =>
      holes.map((data, index) => ({
        data,
        points: data,
        move: (points) => holes.splice(index, 1, points),
        remove: () => holes.splice(index, 1),
      })),
    add: (site, floor, points) => floorOf(site, floor).holes.push(points),
  },
  zone: {
    title: "Zone",
    leastPoints: 3,
    list: ({ zones }) => zones.map((zone) => ringEntry(zone, zone.name)),
    add(site, floor, outline) {
      const name = freeName(
        "Zone ",
        site.zones.map((zone) => zone.name),
      );
      site.zones.push({ name, floor, outline });
    },
  },
  outline: {
    title: "Outline",
    leastPoints: 3,
    list: ({ floor }) =>
      floor.outline.length > 0
        ? [{ ...ringEntry(floor, "Outline"), remove: () => floor.outline.splice(0) }]
        : [],
    add: (site, floor, outline) => Object.assign(floorOf(site, floor), { outline }),
  },
};

/** @param {Site} site @param {FloorName} floor @returns {Item[]} */
export function itemsOf(site, floor) {
  const plan = planOf(site, floor);
  return /** @type {Kind[]} */ (Object.keys(KINDS)).flatMap((kind) =>
    KINDS[kind].list(plan).map(({ name, points }, index) => ({
      kind,
      floor,
      index,
      points,
      name: name ?? `${KINDS[kind].title} ${index + 1}`,
    })),
  );
}

/** @param {Site} site @param {Ref} ref @returns {Entry | undefined} */
export function entryOf(site, { kind, floor, index }) {
  return KINDS[kind].list(planOf(site, floor))[index];
}

/** @param {Site} site @param {Ref} ref */
export function removeItem(site, ref) {
  const entry = entryOf(site, ref);
  if (entry?.remove) entry.remove();
  else if (entry) removeEntries(site, [entry.data]);
}

/** @param {{kind: Kind, points: Point[]}} item */
export function edgesOfItem({ kind, points }) {
  return edgesOf(points, KINDS[kind].leastPoints === 3);
}

/** It hangs as high as the one before. @param {Site} site @param {FloorName} floor
 * @param {Point} at @returns {Anchor} */
export function newAnchor(site, floor, [x, y]) {
  const highestHz = Math.max(0, ...site.anchors.map(({ shift_hz }) => shift_hz ?? 0));
  return {
    id: freeName(
      "A",
      site.anchors.map(({ id }) => id),
    ),
    floor,
    x,
    y,
    z: site.anchors.at(-1)?.z ?? null,
    shift_hz: highestHz ? 50 * Math.ceil((highestHz * SHIFT_RATIO) / 50) : FIRST_SHIFT_HZ,
  };
}

/** @param {{x: number, y: number}} data @param {string} [name] @returns {Entry} */
function placeEntry(data, name) {
  return { data, name, points: [placeOf(data)], move: ([[x, y]]) => Object.assign(data, { x, y }) };
}

/** @param {{outline: Point[]}} data @param {string} [name] @returns {Entry} */
function ringEntry(data, name) {
  return { data, name, points: data.outline, move: (outline) => Object.assign(data, { outline }) };
}
