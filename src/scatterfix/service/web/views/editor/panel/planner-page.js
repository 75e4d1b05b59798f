// The planner's page of the editor.

import {
  button,
  empty,
  figures,
  hint,
  notice,
  numberField,
  section,
  toggle,
} from "../../../ui/controls.js";
import { h } from "../../../ui/dom.js";
import { number } from "../../../ui/format.js";
import { COUNT } from "../../../ui/quantities.js";

/** @import { Editor } from "../editor.js" */

const USUAL_COUNT = 6;

/** @param {Editor} editor */
export function planningPage(editor) {
  if (editor.plan.floor.outline.length === 0) {
    return empty("outline", "Draw the outline first", hint("The planner needs a floor to cover."));
  }
  return [
    expectedError(editor),
    placement(editor),
    editor.site.anchors.length > 0 && shifts(editor),
  ];
}

/** @param {Editor} editor */
function expectedError({ planner, plan }) {
  const forecast = planner.answer?.forecast;
  const advice = planner.current
    ? "A model’s forecast, not a measurement. Drag an anchor to see what changes."
    : "Working it out…";
  return section(
    "Expected error",
    planner.problem && notice("warning", planner.problem),
    figures({
      Median: number(forecast?.median_m, 2, "m"),
      "90% of the floor": number(forecast?.p90_m, 2, "m"),
    }),
    hint(plan.anchors.length === 0 ? "Place some anchors to see a map of the error." : advice),
  );
}

/** @param {Editor} editor */
function placement({ planner, site, app }) {
  const count =
    planner.count ?? Math.max(site.anchors.length + (planner.keep ? 1 : 0), USUAL_COUNT);
  /** @param {{count?: number, keep?: boolean}} choices */
  const set = (choices) => {
    Object.assign(planner, choices);
    app.refresh();
  };
  const busy = planner.working === "anchors";
  return section(
    "Where to put anchors",
    hint("The planner looks along the walls for the places that give the least error."),
    numberField("Anchors in all", count, COUNT, (value) => set({ count: value })),
    site.anchors.length > 0 &&
      toggle("Keep the present ones, and add to them", planner.keep, (keep) => set({ keep })),
    button(
      busy ? "Searching…" : "Place anchors",
      () => planner.placeAnchors(planner.count ?? count),
      {
        class: "primary",
        "aria-busy": busy,
      },
    ),
  );
}

/** @param {Editor} editor */
function shifts({ planner, site }) {
  const clashes = planner.answer?.forecast.clashes;
  const rows = site.anchors.map(({ id, shift_hz }) =>
    h("li", {}, h("span", {}, id), h("span.note", {}, number(shift_hz, 0, "Hz"))),
  );
  return section(
    "Shifts",
    clashes?.map((clash) => notice("warning", clash)),
    clashes?.length === 0 && notice("good", "No shift clashes with another or with a harmonic."),
    h("ul.list", {}, rows),
    button("Choose new shifts", () => planner.chooseShifts(), {
      "aria-busy": planner.working === "shifts",
    }),
    hint("Set each tag to the shift that is listed for it."),
  );
}
