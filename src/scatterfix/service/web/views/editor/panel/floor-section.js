// The part of the editor's panel for the floor that is shown: its settings, and its picture.

import { address } from "../../../server/http.js";
import { addFloor, removeEntries, removeFloor, renameFloor } from "../../../site/edits.js";
import { floorNames } from "../../../site/floors.js";
import {
  button,
  hint,
  inputOf,
  notice,
  numberField,
  optionalField,
  row,
  section,
  textField,
} from "../../../ui/controls.js";
import { toast } from "../../../ui/dialog.js";
import { h } from "../../../ui/dom.js";
import { icon } from "../../../ui/icons.js";
import { COORDINATE, HEIGHT } from "../../../ui/quantities.js";
import { importPlan } from "../plan-import.js";
import { movePictureTool, scaleTool } from "../tools/picture.js";

/** @import { Editor } from "../editor.js" */

const PLAN_FILES = "image/*,.heic,.heif,.pdf,.svg,.svgz,.dxf,.pgm,.yaml,.yml";

/** @param {Editor} editor */
export function floorSection(editor) {
  const { site, draft, floor, app } = editor;
  const add = () =>
    draft.change((copy) => {
      app.floors.choose(addFloor(copy, floor));
      toast("The new floor has the same outline. Draw the stairs that join the floors.");
    });
  const remove = () => {
    draft.change((copy) => removeFloor(copy, floor));
    toast(`${floor} is removed, with all that was on it. Undo takes this back.`);
  };
  /** @param {string} name */
  const rename = (name) => {
    if (name === floor) return;
    if (floorNames(site).includes(name)) throw new Error(`Another floor is named ${name}.`);
    draft.change((copy) => renameFloor(copy, floor, name));
    app.floors.choose(name);
  };
  /** @param {number} elevation_m */
  const setElevation = (elevation_m) =>
    editor.changePlan((plan) => Object.assign(plan.floor, { elevation_m }));
  return section(
    "Floor",
    floor !== null && textField("Floor name", floor, rename),
    row(
      floor !== null &&
        numberField("Elevation (m)", editor.plan.floor.elevation_m ?? 0, HEIGHT, setElevation),
      receiverHeightField(editor),
    ),
    row(
      button("Add a floor", add, { icon: "plus" }),
      site.floors.length > 1 && button("Remove this floor", remove, { icon: "trash" }),
    ),
  );
}

/** @param {Editor} editor */
export function receiverHeightField(editor) {
  return optionalField(
    "Receiver height (m)",
    editor.plan.floor.receiver_height_m,
    HEIGHT,
    (receiver_height_m) =>
      editor.changePlan(({ floor }) => Object.assign(floor, { receiver_height_m })),
  );
}

/** @param {Editor} editor */
export function pictureSection(editor) {
  const { draft, app } = editor;
  const { image } = editor.plan;
  const onchange = (/** @type {Event} */ event) => {
    const input = inputOf(event);
    if (input.files?.length) importPlan(editor, [...input.files]);
    input.value = ""; // so that the same file can be chosen again
  };
  const input = h("input.unseen", { type: "file", accept: PLAN_FILES, multiple: true, onchange });
  const chooser = h("label.button", {}, icon("image"), image ? "Replace" : "Load a picture", input);
  if (!image) {
    const formats = "A photo, PNG, PDF, SVG or DXF, or a ROS map with its YAML. Optional.";
    return section("Floor plan picture", chooser, hint(formats));
  }
  /** @param {number} axis */
  const setOrigin = (axis) => (/** @type {number} */ value) =>
    editor.changePlan((plan) => plan.image?.origin.splice(axis, 1, value));
  const remove = () => editor.changePlan((plan, site) => removeEntries(site, [plan.image]));
  const download = { href: address("site/image", { file: image.file }).href, download: image.file };
  return section(
    "Floor plan picture",
    app.pictures.failed(image.file) &&
      notice("warning", `${image.file} cannot be shown. Load it again.`),
    row(
      button("Set the scale", () => editor.use(scaleTool(editor)), { icon: "ruler" }),
      button("Move", () => editor.use(movePictureTool(editor)), { icon: "select" }),
    ),
    row(
      numberField("Left edge (m)", image.origin[0], COORDINATE, setOrigin(0)),
      numberField("Bottom edge (m)", image.origin[1], COORDINATE, setOrigin(1)),
    ),
    row(chooser, button("Remove", remove, { icon: "trash" })),
    !draft.file.writable && hint("Keep ", h("a", download, image.file), " beside the site file."),
  );
}
