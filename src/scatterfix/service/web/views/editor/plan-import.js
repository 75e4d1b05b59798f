// Uploads a floor plan, and asks what the file leaves open: the page, the unit, the walls.

import { between, boundsOf, distance, edgesOf, nearestOn } from "../../map/geometry.js";
import { send } from "../../server/http.js";
import { removeEntries, setImage } from "../../site/edits.js";
import { floorOf, planOf } from "../../site/floors.js";
import { hint } from "../../ui/controls.js";
import { ask, askNumber, explain, toast } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { number, plural } from "../../ui/format.js";
import { COUNT } from "../../ui/quantities.js";
import { roundedScale, scaleTool } from "./tools/picture.js";
import { moved } from "./tools/snap.js";

/** @import { Editor } from "./editor.js" */

const FIRST_WIDTH_M = 20; // until the scale is set
const MAX_YAML_BYTES = 4000; // it travels in the address
const ON_OUTLINE_M = 0.02;
const WALL_LAYER = /wall|w[aä]nd|mur|pared|sein|v[aä]gg|стен|墙|壁/i;

/** @type {[name: string, metres: number][]} */
const UNITS = [
  ["Millimetres", 0.001],
  ["Centimetres", 0.01],
  ["Decimetres", 0.1],
  ["Metres", 1],
  ["Inches", 0.0254],
  ["Feet", 0.3048],
  ["Yards", 0.9144],
];

/** @param {Editor} editor @param {File[]} files One plan, or a ROS map's picture and YAML. */
export async function importPlan(editor, files) {
  const { floor, app } = editor;
  try {
    const upload = await uploadPlan(files, editor.draft.file.max_image_bytes);
    if (!upload) return;
    const picture = app.pictures.fetch(upload.file);
    await picture.decode();
    if (upload.geometry) await useDrawing(editor, floor, upload.file, upload.geometry, picture);
    else usePicture(editor, floor, upload.file, picture);
    app.map.fit();
  } catch (error) {
    explain(`${files[0].name} cannot be used`, error);
  }
}

/** @param {File[]} files @param {number} maxBytes @returns {Promise<Upload | null>} */
async function uploadPlan(files, maxBytes) {
  const yaml = files.find(({ name }) => /\.ya?ml$/i.test(name));
  const [plan, another] = files.filter((file) => file !== yaml);
  if (!plan || another)
    throw new Error("Choose one plan, or a ROS map’s YAML and picture together.");
  // The service hangs up on a larger upload, and browsers then hide its answer.
  if (plan.size > maxBytes) {
    throw new Error(`It is larger than ${number(maxBytes / 2 ** 20, 0, "MB")}. Save it smaller.`);
  }
  if (yaml && yaml.size > MAX_YAML_BYTES) {
    throw new Error(`${yaml.name} is too long for a ROS map. Give the one that map_saver wrote.`);
  }
  toast(`Reading ${plan.name}…`);
  /** @type {Upload} */
  const upload = await send("POST", "site/image", plan, yaml && { map_yaml: await yaml.text() });
  if (upload.pages === 1) return upload;
  const pages = { ...COUNT, max: upload.pages, example: "1" };
  const page = await askNumber(
    "Which page has this floor?",
    `Page, of ${upload.pages}`,
    pages,
    "Load it",
  );
  if (page === null) return null;
  return page === 1 ? upload : send("POST", "site/image", plan, { page: String(page) });
}

/** @param {Editor} editor @param {FloorName} floor @param {string} file @param {HTMLImageElement} picture */
function usePicture(editor, floor, file, picture) {
  const { outline } = floorOf(editor.site, floor);
  const { left, bottom, right } = boundsOf(outline.length > 0 ? outline : [[0, 0]]);
  const metres_per_pixel = roundedScale(
    Math.max(right - left, FIRST_WIDTH_M) / picture.naturalWidth,
  );
  editor.draft.change((site) =>
    setImage(site, floor, { file, metres_per_pixel, origin: [left, bottom] }),
  );
  editor.use(scaleTool(editor));
}

/** @param {Editor} editor @param {FloorName} floor @param {string} file
 * @param {Geometry} geometry @param {HTMLImageElement} picture */
async function useDrawing(editor, floor, file, geometry, picture) {
  const { layers, units_per_pixel: scale } = geometry;
  const size = [picture.naturalWidth * scale, picture.naturalHeight * scale];
  const answer = await ask("Use this drawing", drawingForm(geometry, size), ["Use it"]);
  if (!answer) return;
  const unitM = Number(answer.fields.get("unit"));
  /** @param {Point[]} points */
  const inMetres = (points) => points.map(([x, y]) => moved([x * unitM, y * unitM], [0, 0]));
  const border = layers[Number(answer.fields.get("outline"))];
  const lines = answer.fields.getAll("walls").flatMap((index) => layers[Number(index)].lines);
  editor.draft.change((site) => {
    const [origin] = inMetres([geometry.origin]);
    setImage(site, floor, { file, metres_per_pixel: roundedScale(scale * unitM), origin });
    const plan = planOf(site, floor);
    if (border?.outline) {
      plan.floor.outline = inMetres(border.outline);
      plan.floor.holes = border.holes.map(inMetres);
    }
    if (lines.length > 0) removeEntries(site, plan.walls);
    const rim = edgesOf(plan.floor.outline, true);
    for (const points of lines.map(inMetres)) {
      if (!liesAlong(rim, points)) site.walls.push({ floor, points });
    }
  });
}

/** True also for a line of no length. @param {[Point, Point][]} edges @param {Point[]} line */
function liesAlong(edges, line) {
  if (line.every((point) => distance(point, line[0]) === 0)) return true;
  const middles = edgesOf(line, false).map(([a, b]) => between(a, b));
  return [...middles, ...line].every((at) => distance(nearestOn(edges, at), at) < ON_OUTLINE_M);
}

/** @param {Geometry} geometry @param {number[]} size In the drawing's unit. */
function drawingForm({ layers, metres_per_unit }, size) {
  /** @param {string} label @param {string} name @param {unknown} value @param {[unknown, string][]} choices */
  const select = (label, name, value, choices) => {
    const options = choices.map(([key, text]) => h("option", { value: key }, text));
    const props = { name, value, required: true, "aria-label": label };
    return h("label.field", {}, h("span", {}, label), h("select", props, options));
  };
  const isWalls = (/** @type {Layer} */ { name }) => WALL_LAYER.test(name);
  const closed = layers.filter(({ outline }) => outline);
  const likeliest = closed.find(isWalls) ?? (layers.length === 1 ? closed[0] : undefined);
  const boxes = layers.map(
    (layer, value) =>
      layer.lines.length > 0 &&
      h(
        "label.toggle",
        {},
        `${layer.name} (${plural(layer.lines.length, "line")})`,
        h("input", { type: "checkbox", name: "walls", value, checked: isWalls(layer) }),
      ),
  );
  return [
    select(
      "Unit",
      "unit",
      metres_per_unit ?? "",
      UNITS.map(([name, m]) => [
        m,
        `${name}: ${number(size[0] * m, 1)} × ${number(size[1] * m, 1, "m")}`,
      ]),
    ),
    hint(
      metres_per_unit
        ? "The file names this unit. Check the size."
        : "The file names no unit. Choose the one that gives the right size.",
    ),
    select("Outline", "outline", likeliest ? layers.indexOf(likeliest) : -1, [
      [-1, "I will draw it"],
      ...closed.map(
        (layer) => /** @type {[number, string]} */ ([layers.indexOf(layer), `Round ${layer.name}`]),
      ),
    ]),
    boxes.some(Boolean) &&
      h("fieldset", {}, h("legend", {}, "Layers that replace this floor’s walls"), boxes),
  ];
}
