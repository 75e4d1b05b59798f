// The editor's first page: the next step, the site's settings, its picture and its contents.

import { emptied } from "../../../site/edits.js";
import { floorsOf } from "../../../site/floors.js";
import {
  button,
  hint,
  notice,
  optionalField,
  row,
  section,
  textField,
} from "../../../ui/controls.js";
import { toast } from "../../../ui/dialog.js";
import { byId, h } from "../../../ui/dom.js";
import { number, plural } from "../../../ui/format.js";
import { icon } from "../../../ui/icons.js";
import { CARRIER, parseQuantity } from "../../../ui/quantities.js";
import { drawingTool } from "../tools/draw.js";
import { floorSection, pictureSection } from "./floor-section.js";

/** @import { Editor } from "../editor.js" */

const ENOUGH_ANCHORS = 3;
const LISTED_ITEMS = 200; // a drawing can bring thousands of walls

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
    floorSection(editor),
    pictureSection(editor),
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
  const { floor: area, anchors } = editor.plan;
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
  const isNew =
    saved.anchors.length === 0 && String(floorsOf(saved)[0].outline) === String(area.outline);
  const advice = h("p", {}, "Three anchors in range give a position, and four or more a good one.");
  const ways = row(
    button("Set up by walking", () => editor.open("walk")),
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
  const count = editor.walk.tones.filter(({ anchor }) => !anchor).length;
  const place = button("Place them", () => editor.open("walk"));
  return (
    count > 0 &&
    editor.plan.anchors.length >= ENOUGH_ANCHORS &&
    h(
      "section",
      {},
      notice("info", `Heard, but not placed: ${plural(count, "tone")}`, h("p"), place),
    )
  );
}

/** @param {Editor} editor */
function settings({ site, draft }) {
  const { radio } = site;
  const inHz = (/** @type {number} */ mhz) => Math.round(mhz * 1e6);
  /** @param {number | null} mhz */
  const setCarrier = (mhz) =>
    draft.change((copy) => {
      copy.radio = mhz ? { other_carriers_hz: [], ...copy.radio, carrier_hz: inHz(mhz) } : null;
    });
  /** Semicolons or spaces part the numbers, since a comma alone may be a decimal comma.
   * @param {string} text */
  const setOthers = (text) => {
    const parts = text.split(/\s*;\s*|,?\s+(?=\d)/).filter(Boolean);
    const other_carriers_hz = parts.map((part) => inHz(parseQuantity(part, CARRIER)));
    draft.change((copy) => Object.assign(copy.radio ?? {}, { other_carriers_hz }));
  };
  const others = radio?.other_carriers_hz.map((hz) => hz / 1e6).join("; ") ?? "";
  return section(
    "Site",
    textField("Site name", site.name, (name) =>
      draft.change((copy) => Object.assign(copy, { name })),
    ),
    row(
      optionalField("Carrier (MHz)", radio && radio.carrier_hz / 1e6, CARRIER, setCarrier),
      radio &&
        textField("Other carriers (MHz)", others, setOthers, {
          required: false,
          placeholder: "none",
        }),
    ),
  );
}

/** @param {Editor} editor */
function contents(editor) {
  const { items, plan } = editor;
  const rows = items.slice(0, LISTED_ITEMS).map((item) => {
    const { kind, index, name, points } = item;
    const onclick = () => {
      editor.use();
      editor.select(item);
      requestAnimationFrame(() => document.getElementById("inspector")?.focus());
    };
    const note =
      kind === "anchor"
        ? number(plan.anchors[index].shift_hz, 0, "Hz")
        : points.length > 1 && plural(points.length, "corner");
    return h(
      "li",
      {},
      h("button", { onclick }, icon(kind), h("span", {}, name), h("span.note", {}, note)),
    );
  });
  const more = items.length > LISTED_ITEMS && hint("Select the others on the map.");
  return rows.length > 0 && section("On the plan", h("ul.list.choices", {}, rows), more);
}
