// The planner's page of the editor.

import { floorsOf, transmittersOf } from "../../../site/floors.js";
import {
  button,
  choiceField,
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
import { warningNotice } from "../../signal/warnings.js";

/** @import { Editor } from "../editor.js" */
/** @import { Placed } from "../planner.js" */

const USUAL_ANCHORS = 6; // on a floor

/** @type {[value: string, text: string][]} */
const RECEIVERS = [
  ["rtl-sdr", "RTL-SDR"],
  ["pluto", "Pluto"],
  ["usrp", "USRP"],
];

/** @param {Editor} editor */
export function planningPage(editor) {
  if (editor.plan.floor.outline.length === 0) {
    return empty("outline", "Draw the outline first", hint("The planner needs a floor to cover."));
  }
  return [
    expectedError(editor),
    anchorPlacement(editor),
    transmitterPlacement(editor),
    editor.plan.anchors.length > 0 && tags(editor),
  ];
}

/** @param {Editor} editor */
function expectedError({ planner, plan, site }) {
  const forecast = planner.here?.forecast;
  const advice = planner.current
    ? "A model’s forecast with people about. Drag an anchor to see what changes."
    : "Working it out…";
  return section(
    "Expected error",
    planner.problem && notice("warning", planner.problem),
    figures({
      Median: number(forecast?.median_m, 2, "m"),
      "90% of the floor": number(forecast?.p90_m, 2, "m"),
      ...(site.floors.length > 1 && { "All floors": number(forecast?.site_median_m, 2, "m") }),
    }),
    hint(plan.anchors.length === 0 ? "Place some anchors to see a map of the error." : advice),
    forecast?.warnings.map(warningNotice),
    choiceField("Kind of receiver", RECEIVERS, planner.receiver, (kind) =>
      planner.chooseReceiver(kind),
    ),
  );
}

/** @param {Editor} editor */
function anchorPlacement(editor) {
  const { planner, site, plan, app } = editor;
  const [present, floors] = planner.allFloors
    ? [site.anchors, floorsOf(site).length]
    : [plan.anchors, 1];
  /** @param {boolean} on */
  const setAllFloors = (on) => {
    [planner.allFloors, planner.counts.anchors] = [on, null];
    app.refresh();
  };
  return section(
    "Where to put anchors",
    hint("The planner looks along the walls for the places that give the least error."),
    site.floors.length > 1 && toggle("On all floors", planner.allFloors, setAllFloors),
    placement(editor, "anchors", present.length, USUAL_ANCHORS * floors),
  );
}

/** @param {Editor} editor */
function transmitterPlacement(editor) {
  return section(
    "Where to put transmitters",
    hint("The planner lights the weakest tags, and gives each transmitter a carrier."),
    placement(editor, "transmitters", transmittersOf(editor.site).length, 1),
  );
}

/** @param {Editor} editor @param {Placed} what @param {number} present @param {number} usual */
function placement({ planner, app }, what, present, usual) {
  const count = () =>
    planner.counts[what] ?? Math.max(present + (planner.keep[what] ? 1 : 0), usual);
  /** @param {object} choices @returns {(value: unknown) => void} */
  const set = (choices) => (value) => {
    Object.assign(choices, { [what]: value });
    app.refresh();
  };
  const busy = planner.working === what;
  const label = `${what === "anchors" ? "Anchors" : "Transmitters"} in all`;
  return [
    numberField(label, count(), COUNT, set(planner.counts)),
    present > 0 && toggle(`Keep the present ${what}`, planner.keep[what], set(planner.keep)),
    button(busy ? "Searching…" : `Place ${what}`, () => planner.place(what, count()), {
      class: what === "anchors" && "primary",
      "aria-busy": busy,
    }),
  ];
}

/** @param {Editor} editor */
function tags({ planner, plan }) {
  const { clashes, tags = [] } = planner.here?.forecast ?? {};
  const budgets = new Map(tags.map((tag) => [tag.id, tag]));
  const heads = ["Anchor", "Shift (Hz)", "SNR (dB)", "Range (m)"];
  const rows = plan.anchors.map(({ id, shift_hz }) => {
    const cells = [shift_hz, budgets.get(id)?.snr_db, budgets.get(id)?.range_m];
    const head = h("th", { scope: "row", title: id }, id);
    return h("tr", {}, head, ...cells.map((value) => h("td", {}, number(value, 0))));
  });
  const headRow = h("tr", {}, ...heads.map((text) => h("th", { scope: "col" }, text)));
  return section(
    "Shifts and reach",
    clashes?.map(warningNotice),
    clashes?.length === 0 && notice("good", "No shift clashes with another or with a harmonic."),
    h("table", {}, h("thead", {}, headRow), h("tbody", {}, rows)),
    button("Choose new shifts", () => planner.chooseShifts(), {
      "aria-busy": planner.working === "shifts",
    }),
    hint("Set each tag to the shift that is listed for it. Tags that are far apart may share one."),
  );
}
