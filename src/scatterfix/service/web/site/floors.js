// One floor of a site, whether its file has a single `area` or a list of `floors`.

/**
 * What is on one floor. These are the site's own objects, so changing one changes the site.
 * @typedef {object} FloorPlan
 * @property {Floor} floor
 * @property {Anchor[]} anchors
 * @property {Wall[]} walls
 * @property {Zone[]} zones
 * @property {Stairs[]} stairs
 * @property {Transmitter[]} transmitters
 * @property {SiteImage | undefined} image
 * @property {ControlPoint[]} controlPoints All floors share these, as they share x and y.
 */

/** @param {Site} site @returns {Floor[]} */
export function floorsOf(site) {
  return site.area ? [site.area] : site.floors;
}

/** The floors' names from the lowest to the highest. Empty for a site with an `area`.
 * @param {Site} site */
export function floorNames(site) {
  const upwards = site.floors.toSorted((a, b) => (a.elevation_m ?? 0) - (b.elevation_m ?? 0));
  return upwards.map(({ name }) => name ?? "");
}

/** An entry that names no floor is on the first. @param {Site} site @param {FloorName} [name] */
export function floorOf(site, name) {
  return site.floors.find((floor) => floor.name === name) ?? floorsOf(site)[0];
}

/** @param {Site} site @param {FloorName} name @returns {FloorPlan} */
export function planOf(site, name) {
  const floor = floorOf(site, name);
  const isHere = (/** @type {OnFloor} */ entry) => floorOf(site, entry.floor) === floor;
  return {
    floor,
    anchors: site.anchors.filter(isHere),
    walls: site.walls.filter(isHere),
    zones: site.zones.filter(isHere),
    stairs: site.stairs.filter(({ floors }) => floors.includes(floor.name ?? "")),
    transmitters: transmittersOf(site).filter(isHere),
    image: imagesOf(site).find(isHere),
    controlPoints: site.control_points,
  };
}

/** @param {Site} site */
export function transmittersOf({ transmitter, transmitters }) {
  return transmitter ? [transmitter, ...transmitters] : transmitters;
}

/** @param {Site} site */
export function imagesOf({ image, images }) {
  return image ? [image, ...images] : images;
}
