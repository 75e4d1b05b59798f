// The editor's first page: the next step, the site's settings, its picture and its contents.

import { address } from "../../../server/http.js";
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
import { byId, h } from "../../../ui/dom.js";
import { number, plural } from "../../../ui/format.js";
import { icon } from "../../../ui/icons.js";
import { emptied, itemsOf } from "../items.js";
import { drawingTool, placeTool } from "../tools/draw.js";
import { loadPicture, movePictureTool, scaleTool } from "../tools/picture.js";

/** @import { Editor } from "../editor.js" */

const ENOUGH_ANCHORS = 3;
const SAME_TONE = 0.03; // a tag's clock may be 2% off

/** @param {Editor} editor */
export function sitePage(editor) {
  const startAgain = () => {
    editor.draft.replace(emptied(editor.site));
    editor.app.map.fit();
    editor.use();
    byId("panel").scrollTop = 0;
    toast("The draft is empty. The file changes only when you save.");
  };
  return [
    nextStep(editor),
    unplacedTones(editor),
    settings(editor),
    picture(editor),
    contents(editor),
    section(
      "File",
      row(
        button("Download a copy", () => editor.saving.download(), { icon: "download" }),
        button("Start from nothing", startAgain),
      ),
    ),
  ];
}

/** @param {Editor} editor */
function nextStep(editor) {
  const { area, anchors } = editor.site;
  /** @param {string} label @param {"outline" | "anchor"} kind */
  const start = (label, kind) => button(label, () => editor.use(drawingTool(editor, kind)));
  const floor = notice(
    "info",
    "First, the floor",
    h("p", {}, "If you have a picture of the floor plan, load it and trace it."),
    start("Draw the outline", "outline"),
  );
  if (area.outline.length === 0) return h("section", {}, floor);
  if (anchors.length >= ENOUGH_ANCHORS) return null;
  // `serve --new` begins with an outline that only holds the place.
  const saved = editor.draft.file.site;
  const isNew = saved.anchors.length === 0 && String(saved.area.outline) === String(area.outline);
  const advice = h(
    "p",
    {},
    `Mark where at least ${ENOUGH_ANCHORS} tags hang, or ask where they should.`,
  );
  const ways = row(
    start("Place by hand", "anchor"),
    button("Ask the planner", () => editor.open("planner")),
  );
  return h(
    "section",
    {},
    isNew && anchors.length === 0 && floor,
    notice("info", "Next, the anchors", advice, ways),
  );
}

/** @param {Editor} editor */
function unplacedTones(editor) {
  const { anchors = [], unplaced = [] } = editor.app.live.diagnosis?.report ?? {};
  // An anchor that was removed from the draft is still heard under its old name.
  const removed = anchors.filter(
    ({ id, power_db }) => power_db !== null && !editor.site.anchors.some((kept) => kept.id === id),
  );
  const tones = [...removed, ...unplaced].sort((a, b) => (a.shift_hz ?? 0) - (b.shift_hz ?? 0));
  const rows = tones.flatMap(({ shift_hz, snr_db }) => {
    const shiftHz = Math.round(shift_hz ?? 0);
    const isIt = (/** @type {Anchor} */ anchor) =>
      Math.abs((anchor.shift_hz ?? 0) - shiftHz) <= SAME_TONE * shiftHz;
    if (!shiftHz || editor.site.anchors.some(isIt)) return [];
    const tone = number(shiftHz, 0, "Hz");
    return h(
      "li",
      {},
      h("span", {}, tone),
      h("span.note", {}, `SNR ${number(snr_db, 0, "dB")}`),
      button("Place", () => editor.use(placeTool(editor, "anchor", shiftHz)), {
        "aria-label": `Place ${tone}`,
      }),
    );
  });
  return (
    rows.length > 0 &&
    section(
      "Heard, but not placed",
      hint("To tell which tag is which, hold the receiver near one: its SNR rises."),
      h("ul.list", {}, rows),
    )
  );
}

/** @param {Editor} editor */
function settings({ site, draft }) {
  /** @param {number | null} mhz */
  const setCarrier = (mhz) =>
    draft.change((copy) => {
      copy.radio = mhz === null ? null : { ...copy.radio, carrier_hz: Math.round(mhz * 1e6) };
    });
  return section(
    "Site",
    textField("Site name", site.name, (name) =>
      draft.change((copy) => Object.assign(copy, { name })),
    ),
    row(
      optionalField("Carrier (MHz)", site.radio && site.radio.carrier_hz / 1e6, setCarrier),
      optionalField("Receiver height (m)", site.area.receiver_height_m, (receiver_height_m) =>
        draft.change(({ area }) => Object.assign(area, { receiver_height_m })),
      ),
    ),
  );
}

/** @param {Editor} editor */
function picture(editor) {
  const { site, draft, app } = editor;
  const { image } = site;
  const onchange = (/** @type {Event} */ event) => {
    const input = inputOf(event);
    if (input.files?.[0]) loadPicture(editor, input.files[0]);
    input.value = ""; // so that the same file can be chosen again
  };
  const input = h("input.unseen", {
    type: "file",
    accept: "image/png,image/jpeg,image/webp",
    onchange,
  });
  const chooser = h("label.button", {}, icon("image"), image ? "Replace" : "Load a picture", input);
  if (!image) {
    return section(
      "Floor plan picture",
      chooser,
      hint("PNG, JPEG or WebP, to trace over. Optional."),
    );
  }
  /** @param {number} axis */
  const setOrigin = (axis) => (/** @type {number} */ value) =>
    draft.change((copy) => copy.image?.origin.splice(axis, 1, value));
  const download = { href: address("site/image", { file: image.file }).href, download: image.file };
  return section(
    "Floor plan picture",
    app.pictures.failed(image.file) &&
      notice("warning", `${image.file} cannot be shown. Load it again.`),
    row(
      button("Set the scale", () => editor.use(scaleTool(editor)), { icon: "scale" }),
      button("Move", () => editor.use(movePictureTool(editor)), { icon: "select" }),
    ),
    row(
      numberField("Left edge (m)", image.origin[0], setOrigin(0)),
      numberField("Bottom edge (m)", image.origin[1], setOrigin(1)),
    ),
    row(
      chooser,
      button("Remove", () => draft.change((copy) => Object.assign(copy, { image: null })), {
        icon: "trash",
      }),
    ),
    !draft.file.writable && hint("Keep ", h("a", download, image.file), " beside the site file."),
  );
}

/** @param {Editor} editor */
function contents(editor) {
  const rows = itemsOf(editor.site).map((item) => {
    const { kind, index, name, points } = item;
    const onclick = () => {
      editor.use();
      editor.select(item);
      requestAnimationFrame(() => document.getElementById("inspector")?.focus());
    };
    const note =
      kind === "anchor"
        ? number(editor.site.anchors[index].shift_hz, 0, "Hz")
        : points.length > 1 && plural(points.length, "corner");
    return h(
      "li",
      {},
      h("button", { onclick }, icon(kind), h("span", {}, name), h("span.note", {}, note)),
    );
  });
  return rows.length > 0 && section("On the plan", h("ul.list.choices", {}, rows));
}
