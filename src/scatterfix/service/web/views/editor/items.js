// The things in a site that can be selected, moved and removed, all in one form.

import { edgesOf } from "../../map/geometry.js";
import { placeOf } from "../../map/layers/plan.js";

/** @typedef {"anchor" | "transmitter" | "wall" | "hole" | "zone" | "outline"} Kind */
/** @typedef {{kind: Kind, index: number}} Ref */
/** @typedef {Ref & {name: string, points: Point[]}} Item */

/**
 * @typedef {object} KindRules
 * @property {string} title
 * @property {1 | 2 | 3} leastPoints A place, a line or a ring.
 * @property {(site: Site) => {name?: string, points: Point[]}[]} list
 * @property {(site: Site, index: number, points: Point[]) => void} put Makes it if it is new.
 * @property {(site: Site, index: number) => void} remove
 */

const FIRST_SHIFT_HZ = 6500;
const SHIFT_RATIO = 1.08; // tags whose clocks are 2% off stay well apart

/** Topmost first. @type {Record<Kind, KindRules>} */
export const KINDS = {
  anchor: {
    title: "Anchor",
    leastPoints: 1,
    list: (site) => site.anchors.map((anchor) => ({ name: anchor.id, points: [placeOf(anchor)] })),
    put(site, index, [[x, y]]) {
      site.anchors[index] = { ...(site.anchors[index] ?? newAnchor(site)), x, y };
    },
    remove: (site, index) => site.anchors.splice(index, 1),
  },
  transmitter: {
    title: "Carrier",
    leastPoints: 1,
    list: ({ transmitter: t }) => (t ? [{ name: "Carrier", points: [placeOf(t)] }] : []),
    put(site, _, [[x, y]]) {
      site.transmitter = { ...site.transmitter, x, y };
    },
    remove(site) {
      site.transmitter = null;
    },
  },
  wall: {
    title: "Wall",
    leastPoints: 2,
    list: (site) => site.walls,
    put: (site, index, points) => site.walls.splice(index, 1, { points }),
    remove: (site, index) => site.walls.splice(index, 1),
  },
  hole: {
    title: "Hole",
    leastPoints: 3,
    list: (site) => site.area.holes.map((points) => ({ points })),
    put: (site, index, points) => site.area.holes.splice(index, 1, points),
    remove: (site, index) => site.area.holes.splice(index, 1),
  },
  zone: {
    title: "Zone",
    leastPoints: 3,
    list: (site) => site.zones.map(({ name, outline }) => ({ name, points: outline })),
    put(site, index, outline) {
      const name = site.zones[index]?.name ?? freeName("Zone ", KINDS.zone.list(site));
      site.zones[index] = { name, outline };
    },
    remove: (site, index) => site.zones.splice(index, 1),
  },
  outline: {
    title: "Outline",
    leastPoints: 3,
    list: ({ area }) => (area.outline.length ? [{ name: "Outline", points: area.outline }] : []),
    put(site, _, points) {
      site.area.outline = points;
    },
    remove(site) {
      site.area.outline = [];
    },
  },
};

/** @param {Site} site @returns {Item[]} */
export function itemsOf(site) {
  return /** @type {Kind[]} */ (Object.keys(KINDS)).flatMap((kind) =>
    KINDS[kind].list(site).map(({ name, points }, index) => ({
      kind,
      index,
      points,
      name: name ?? `${KINDS[kind].title} ${index + 1}`,
    })),
  );
}

/** Where a new one goes. A site has one outline and one carrier. @param {Site} site
 * @param {Kind} kind @returns {Ref} */
export function nextOf(site, kind) {
  const single = kind === "outline" || kind === "transmitter";
  return { kind, index: single ? 0 : KINDS[kind].list(site).length };
}

/** @param {{kind: Kind, points: Point[]}} item */
export function edgesOfItem({ kind, points }) {
  return edgesOf(points, KINDS[kind].leastPoints === 3);
}

/** The same radio in an empty place. @param {Site} site @returns {Site} */
export function emptied(site) {
  const area = { ...site.area, outline: [], holes: [] };
  const lists = { anchors: [], walls: [], zones: [], control_points: [] };
  return { ...site, ...lists, name: "New site", area, transmitter: null, image: null };
}

/** @param {Site} site */
function newAnchor(site) {
  const highestHz = Math.max(0, ...site.anchors.map(({ shift_hz }) => shift_hz ?? 0));
  return {
    id: freeName("A", KINDS.anchor.list(site)),
    x: 0,
    y: 0,
    z: site.anchors.at(-1)?.z ?? null,
    shift_hz: highestHz ? 50 * Math.ceil((highestHz * SHIFT_RATIO) / 50) : FIRST_SHIFT_HZ,
  };
}

/** @param {string} prefix @param {{name?: string}[]} others */
function freeName(prefix, others) {
  const taken = new Set(others.map(({ name }) => name));
  let number = 1;
  while (taken.has(prefix + number)) number++;
  return prefix + number;
}
