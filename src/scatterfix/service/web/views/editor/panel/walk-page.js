// The editor's page for set-up by walking: the tones that are heard, and a check of the places.

import { button, empty, hint, notice, optionalField, row, section } from "../../../ui/controls.js";
import { toast } from "../../../ui/dialog.js";
import { h } from "../../../ui/dom.js";
import { number } from "../../../ui/format.js";
import { HEIGHT } from "../../../ui/quantities.js";
import { receiverChoice } from "../../signal/signal-view.js";
import { warningList } from "../../signal/warnings.js";
import { placeTool } from "../tools/draw.js";
import { receiverHeightField } from "./floor-section.js";

/** @import { Editor } from "../editor.js" */

const BAR_DB = 40; // a bar is empty this far below the strongest tone
const CHECKED_M = 100; // in simulated rooms, naming a misplaced anchor took up to 85 s of walking

/** @param {Editor} editor */
export function walkPage(editor) {
  const { walk, site, app } = editor;
  if (editor.plan.floor.outline.length === 0) {
    return empty(
      "outline",
      "Draw the outline first",
      hint("You will click the tags’ places on it."),
    );
  }
  const heightM = walk.heightM ?? site.anchors.at(-1)?.z;
  const isSaved = !editor.draft.unsaved && site.anchors.length > 0;
  return [
    (isSaved || walk.tones.length === 0) && warningList(app.live.notices),
    isSaved && section("Check the places", verdict(editor)),
    section(
      "Tones that are heard",
      app.live.receivers.size > 1 && receiverChoice(app.live),
      editor.tool.id !== "walk" &&
        button("Click tags’ places", () => editor.use(walk.tool()), { class: "primary" }),
      hint(
        "Hold the antenna level with a tag and within 30 cm: from below, an antenna hardly hears it. Click the tag’s place on the map. Save after the last.",
      ),
      row(
        optionalField("Tags’ height (m)", heightM, HEIGHT, (value) => {
          walk.heightM = value;
          app.refresh();
        }),
        receiverHeightField(editor),
      ),
      toneList(editor),
      hint("Stuck? ", h("code", {}, "scatterfix support"), " packs what a maintainer would need."),
    ),
  ];
}

/** @param {Editor} editor */
function toneList(editor) {
  const { tones } = editor.walk;
  if (tones.length === 0)
    return notice("info", "None yet. Switch on the transmitter and the tags.");
  const strongestDb = Math.max(...tones.map(({ powerDb }) => powerDb));
  const rows = tones.map(({ shiftHz, powerDb, snrDb, anchor }) => {
    const name = number(shiftHz, 0, "Hz");
    const share = Math.max(0.02, 1 - (strongestDb - powerDb) / BAR_DB);
    const place = () => editor.use(placeTool(editor, "anchor", { shift_hz: Math.round(shiftHz) }));
    return h(
      "li.bar",
      { vars: { share, colour: anchor ? "var(--muted)" : "var(--accent)" } },
      h(powerDb === strongestDb ? "strong" : "span", {}, name),
      h("span.note", {}, `SNR ${number(snrDb, 0, "dB")}`),
      anchor
        ? h("span.badge.good", {}, anchor.id)
        : button("Place", place, { "aria-label": `Place ${name}` }),
    );
  });
  return h("ul.list", { "aria-label": "Tones" }, rows);
}

/** What the tracker makes of the saved places. @param {Editor} editor */
function verdict({ draft, app: { live } }) {
  const { notices, selected, swappedAnchors: swapped } = live;
  const swap = () =>
    draft.change(({ anchors }) => {
      const [a, b] = anchors.filter(({ id }) => swapped.includes(id));
      [a.shift_hz, b.shift_hz] = [b.shift_hz, a.shift_hz];
      toast("Save, and walk round again to check.");
    });
  if (swapped.length > 0) return button(`Swap the tones of ${swapped.join(" and ")}`, swap);
  if (notices.some(({ code }) => code === "moved")) {
    return hint("To correct an anchor’s place, hold the antenna to its tag and click again.");
  }
  const walkedM = selected?.walkedM ?? 0;
  if (walkedM >= CHECKED_M && selected && !selected.stale && live.doubtsOf(selected).length === 0) {
    const limit = "One that is a few metres off can go unnoticed, above all among few anchors.";
    return notice("info", "No anchor seems misplaced.", h("p", {}, limit));
  }
  return [
    h("progress", { value: walkedM, max: CHECKED_M, "aria-label": "Walk" }),
    hint(
      `Walk ${CHECKED_M} m round the floor, past every tag. An anchor that does not fit is named here.`,
    ),
  ];
}
