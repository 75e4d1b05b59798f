// Where everyone is now.

import { contains } from "../../map/geometry.js";
import { zoneColour } from "../../map/layers/plan.js";
import { floorOf } from "../../site/floors.js";
import { empty, figures, hint, section } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { number, plural } from "../../ui/format.js";
import { swatch } from "../../ui/legend.js";
import { warningList } from "../signal/warnings.js";
import { liveMap } from "./live-map.js";

/** @import { App, View } from "../shell.js" */
/** @import { LiveState } from "../../live/live-state.js" */
/** @import { Receiver } from "../../live/receiver.js" */

/** @param {App} app @returns {View} */
export function liveView(app) {
  const { live } = app;
  return {
    id: "live",
    title: "Live",
    ...liveMap(app, () => [...live.receivers.values()], false),
    panel() {
      const receivers = live.sorted;
      const { site } = live;
      if (!site) return null;
      const cards = receivers.map((receiver) => card(live, receiver, site));
      return [
        site.anchors.length === 0 ? noAnchors() : warningList(live.notices),
        receivers.length === 0 ? noReceivers() : section("Receivers", h("ul.cards", {}, cards)),
        site.zones.length > 0 && section("Zones", h("ul.list", {}, zoneRows(site, receivers))),
      ];
    },
  };
}

/** @param {LiveState} live @param {Receiver} receiver @param {Site} site */
function card(live, receiver, site) {
  const { id, fix, stale, errorM } = receiver;
  const selected = receiver === live.selected;
  const warnings = live.noticesOf(receiver).length;
  const inDoubt = live.doubtsOf(receiver).length > 0;
  const zones = site.zones.filter((zone) => isIn(site, zone, receiver)).map(({ name }) => name);
  const where = [fix?.floor, ...zones].filter(Boolean).join(", ");
  const note = receiver.coasting
    ? "coasting on odometry"
    : stale
      ? fix && `last seen ${receiver.age}`
      : where;
  const head = h(
    "button.head",
    { "aria-expanded": selected, onclick: () => live.select(receiver) },
    swatch(receiver.colour, stale || inDoubt),
    h("strong", {}, id),
    h("span.note", {}, note),
    receiver.simulated && h("span.badge.plain", {}, "Simulated"),
    !stale && (inDoubt || warnings > 0)
      ? h("span.badge.warning", {}, inDoubt ? "In doubt" : plural(warnings, "warning"))
      : h("span.badge", { class: stale ? "warning" : "good" }, receiver.state),
  );
  const current = stale ? null : fix;
  const details = [
    figures({
      x: number(current?.x, 2, "m"),
      y: number(current?.y, 2, "m"),
      "95% within": number(current?.radius_95_m, 2, "m"),
      Speed: number(current?.speed_m_s, 1, "m/s"),
      ...(fix?.floor && { Floor: current?.floor ?? "–" }),
      ...(fix?.yaw_deg != null && { Yaw: number(current?.yaw_deg, 0, "°") }),
      ...(errorM !== null && { "True error": number(current && errorM, 2, "m") }),
    }),
    h("a", { href: "#signal" }, stale ? "Why is there no position?" : "Why is it there?"),
  ];
  return h("li.card", { class: selected && "selected" }, head, selected && details);
}

/** @param {Site} site @param {Receiver[]} receivers */
function zoneRows(site, receivers) {
  return site.zones.map((zone, index) => {
    const ids = receivers.filter((receiver) => isIn(site, zone, receiver)).map(({ id }) => id);
    const who = ids.length > 3 ? plural(ids.length, "receiver") : ids.join(", ") || "Empty";
    return h(
      "li",
      {},
      swatch(zoneColour(index)),
      h("span", {}, zone.name),
      h("span.note", {}, who),
    );
  });
}

/** @param {Site} site @param {Zone} zone @param {Receiver} receiver */
function isIn(site, zone, { fix, stale }) {
  if (fix === null || stale) return false;
  return (
    floorOf(site, zone.floor) === floorOf(site, fix.floor) && contains(zone.outline, [fix.x, fix.y])
  );
}

function noAnchors() {
  return empty(
    "anchor",
    "This site has no anchors yet",
    hint("Draw the floor. Then walk from tag to tag and click their places, or ask the planner."),
    h("a.button.primary", { href: "#edit" }, "Open the editor"),
  );
}

export function noReceivers() {
  return empty(
    "live",
    "No receivers yet",
    hint("A receiver appears here as soon as its radio or recording starts."),
  );
}
