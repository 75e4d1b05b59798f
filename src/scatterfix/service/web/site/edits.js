// Edits that reach several parts of a site. Each changes the site that it is given.

import { floorOf, floorsOf, imagesOf, planOf, transmittersOf } from "./floors.js";

const STOREY_M = 3.2;

/** Adds a floor above the highest, with the outline of `like`.
 * @param {Site} site @param {FloorName} like @returns {string} The new floor's name. */
export function addFloor(site, like) {
  if (site.area) {
    site.floors = [{ name: "Floor 1", elevation_m: 0, ...site.area }];
    site.area = null;
  }
  for (const entry of entriesOnFloors(site)) entry.floor ??= site.floors[0].name;
  const { outline, receiver_height_m } = structuredClone(floorOf(site, like));
  const topM = Math.max(...site.floors.map(({ elevation_m }) => elevation_m ?? 0));
  const names = site.floors.map((floor) => floor.name);
  const name = freeName("Floor ", names, names.length + 1);
  const elevation_m = Number((topM + STOREY_M).toFixed(3));
  site.floors.push({ name, elevation_m, outline, holes: [], receiver_height_m });
  return name;
}

/** @param {Site} site @param {FloorName} old @param {string} name */
export function renameFloor(site, old, name) {
  floorOf(site, old).name = name;
  for (const entry of entriesOnFloors(site)) if (entry.floor === old) entry.floor = name;
  for (const stairs of site.stairs) {
    stairs.floors = stairs.floors.map((each) => (each === old ? name : each));
  }
}

/** Removes a floor with all that is on it. @param {Site} site @param {FloorName} name */
export function removeFloor(site, name) {
  const floor = floorOf(site, name);
  removeEntries(site, [
    floor,
    ...entriesOnFloors(site).filter((e) => floorOf(site, e.floor) === floor),
  ]);
  for (const stairs of site.stairs) stairs.floors = stairs.floors.filter((each) => each !== name);
  site.stairs = site.stairs.filter(({ floors }) => floors.length > 1);
}

/** Takes these objects out of whichever tables hold them. @param {Site} site @param {unknown[]} entries */
export function removeEntries(site, entries) {
  const doomed = new Set(entries);
  for (const [table, value] of Object.entries(site)) {
    if (Array.isArray(value))
      Reflect.set(
        site,
        table,
        value.filter((each) => !doomed.has(each)),
      );
    else if (doomed.has(value)) Reflect.set(site, table, null);
  }
}

/** @param {Site} site @param {FloorName} floor @param {SiteImage} image */
export function setImage(site, floor, image) {
  const old = planOf(site, floor).image;
  if (old) Object.assign(old, image);
  else if (site.area) site.image = image;
  else site.images.push({ floor, ...image });
}

/** The same radio in an empty place. @param {Site} site @returns {Site} */
export function emptied(site) {
  const area = { outline: [], holes: [], receiver_height_m: floorsOf(site)[0].receiver_height_m };
  const lists = Object.entries(site).filter(([, value]) => Array.isArray(value));
  const empty = Object.fromEntries(lists.map(([table]) => [table, []]));
  return { ...site, ...empty, name: "New site", area, transmitter: null, image: null };
}

/** @param {string} prefix @param {unknown[]} names Those that are taken. */
export function freeName(prefix, names, number = 1) {
  const taken = new Set(names);
  while (taken.has(prefix + number)) number++;
  return prefix + number;
}

/** @param {Site} site @returns {OnFloor[]} */
function entriesOnFloors(site) {
  return [site.anchors, site.walls, site.zones, transmittersOf(site), imagesOf(site)].flat();
}
