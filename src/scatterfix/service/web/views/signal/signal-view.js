// Why is it there? What one receiver hears, and what the tracker makes of it.

import { planOf } from "../../site/floors.js";
import { choiceField, empty, figures, hint, notice, section } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { number, plural, signed } from "../../ui/format.js";
import { key } from "../../ui/legend.js";
import { liveMap } from "../live/live-map.js";
import { noReceivers } from "../live/live-view.js";
import { drawAnchorLines } from "./anchor-lines.js";
import { anchorTable } from "./anchor-table.js";
import { spectrumCharts } from "./spectrum.js";
import { warningList } from "./warnings.js";

/** @import { App, View } from "../shell.js" */
/** @import { LiveState } from "../../live/live-state.js" */
/** @import { Mark } from "./spectrum.js" */

const SETTLED = 0.9; // progress only creeps towards 1

/** @param {App} app @returns {View} */
export function signalView(app) {
  const { live } = app;
  const map = liveMap(app, () => (live.selected ? [live.selected] : []), true);
  return {
    id: "signal",
    title: "Signal",
    followed: map.followed,
    banner: map.banner,
    dock: () => [live.receivers.size > 1 && receiverChoice(live), map.dock()],
    legend: () => [key("link", "Thicker is stronger"), map.legend?.()],
    scene: {
      ...map.scene,
      drawMoving(pen, nowMs) {
        const [dot, report] = [live.selected?.dot(), live.diagnosis?.report];
        if (dot?.state === "tracking" && dot.floor === app.floor && report && live.site) {
          drawAnchorLines(pen, dot, planOf(live.site, app.floor).anchors, report);
        }
        return map.scene.drawMoving?.(pen, nowMs);
      },
    },
    flag: () => (live.notices.length > 0 ? plural(live.notices.length, "warning") : null),
    panel() {
      const { selected, notices } = live;
      if (!selected) return [warningList(notices), noReceivers()];
      const report = live.diagnosis?.report;
      const allWell =
        !selected.stale && notice("good", `${selected.id} is tracking, with no warnings.`);
      return [
        warningList(notices) || (allWell && h("section", {}, allWell)),
        report ? details(live, report, app.floor) : waiting(selected.id),
      ];
    },
  };
}

/** @param {LiveState} live */
export function receiverChoice(live) {
  const choose = (/** @type {string} */ id) => {
    const receiver = live.receivers.get(id);
    if (receiver) live.select(receiver);
  };
  return choiceField(
    "Receiver",
    live.sorted.map(({ id }) => [id, id]),
    live.selected?.id ?? "",
    choose,
  );
}

/** @param {LiveState} live @param {Diagnostics} report @param {FloorName} floor */
function details(live, report, floor) {
  const { spectrum, carrier_offset_hz: offsetHz } = report;
  // A building has too many anchors to list, so those of other floors show only while heard.
  const here = live.site ? planOf(live.site, floor).anchors : [];
  const ids = new Set(here.map(({ id }) => id));
  const anchors = report.anchors.filter(({ id, power_db }) => ids.has(id) || power_db !== null);
  return [
    section(
      "Spectrum",
      spectrum
        ? spectrumCharts(spectrum, marksOf({ ...report, anchors }, here))
        : hint("The spectrum appears once samples arrive and a carrier is found."),
      figures({
        Carrier: number(report.carrier_db, 0, "dBFS"),
        "Carrier offset": signed(offsetHz, 0, "Hz"),
        Clipped: number(100 * report.clipping, 1, "%"),
      }),
    ),
    anchors.length > 0 && section("Anchors", anchorTable(anchors, live.powers)),
    calibration(report),
  ];
}

/** @param {Diagnostics} report */
function calibration({ calibration_progress: progress, exponent }) {
  if (progress === null) return null;
  return section(
    "Calibration",
    h("progress", { value: progress, max: 1, "aria-label": "Calibration" }),
    figures({ Learnt: number(100 * progress, 0, "%"), "Path-loss exponent": number(exponent, 2) }),
    hint(
      progress < SETTLED
        ? "The tracker learns each anchor’s level as it goes. Walk past every anchor to hurry it."
        : "The tracker has learnt the anchors’ levels, and keeps them up to date.",
    ),
  );
}

/** @param {Diagnostics} report @param {Anchor[]} planned @returns {Mark[]} */
function marksOf({ anchors, unplaced }, planned) {
  /** @param {string} label @param {number | null | undefined} shiftHz @param {Mark["kind"]} kind */
  const mark = (label, shiftHz, kind) => (shiftHz ? [{ label, shiftHz, kind }] : []);
  return [
    ...anchors.flatMap(({ id, shift_hz, power_db }) => {
      const shiftHz = shift_hz ?? planned.find((anchor) => anchor.id === id)?.shift_hz;
      return mark(id, shiftHz, power_db === null ? "silent" : "heard");
    }),
    ...unplaced.flatMap(({ shift_hz }) => mark("?", shift_hz, "unplaced")),
  ];
}

/** @param {string} id */
function waiting(id) {
  return empty("signal", `Waiting for signal from ${id}`, hint("It is reported once a second."));
}
