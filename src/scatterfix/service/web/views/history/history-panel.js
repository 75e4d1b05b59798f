// The history view's panel: the range, where the time went, and downloads.

import { STATUS_WORDS } from "../../live/receiver.js";
import { zoneColour } from "../../map/layers/plan.js";
import { address } from "../../server/http.js";
import {
  button,
  choiceField,
  empty,
  figures,
  hint,
  notice,
  row,
  section,
  textField,
} from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { dateAndTime, duration, number } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { SPANS } from "./query.js";

/** @import { HistoryQuery } from "./query.js" */
/** @import { Playback } from "./playback.js" */

const FORMATS = { csv: "CSV", geojson: "GeoJSON" };

/** @param {HistoryQuery} query @param {Site} site @param {import("../../ui/dom.js").Children} layers */
export function historyPanel(query, site, layers) {
  const { result, problem, stored } = query;
  return [
    problem && h("section", {}, notice("warning", problem)),
    stored.length > 0 && rangeChoice(query),
    result
      ? [
          section("At this moment", moment(result.playback)),
          section("Where the time went", layers, timeSpent(result.dwell, site.zones)),
          section("Download this range", downloads(query, site)),
        ]
      : nothing(query),
  ];
}

/** @param {HistoryQuery} query */
function rangeChoice(query) {
  /** @param {string} label @param {"fromMs" | "toMs"} end */
  const timeField = (label, end) =>
    textField(label, localText(query[end]), (text) => query.load({ [end]: Date.parse(text) }), {
      type: "datetime-local",
      step: 1,
      min: "2000-01-01T00:00",
      max: "9999-01-01T00:00",
    });
  return section(
    "Range",
    row(
      choiceField(
        "Receiver",
        query.stored.map(({ receiver }) => [receiver, receiver]),
        query.receiver,
        (receiver) => query.load({ receiver }),
      ),
      choiceField("Time", SPANS, query.span, (span) => query.load({ span })),
    ),
    query.origins.length > 1 &&
      choiceField(
        "Source",
        query.origins.map((origin) => [origin, origin]),
        query.origin || query.origins[0],
        (origin) => query.load({ origin }),
      ),
    query.span === "custom"
      ? [timeField("From", "fromMs"), timeField("To", "toMs")]
      : button(query.loading ? "Loading…" : "Bring up to date", () => query.load()),
  );
}

/** @param {Playback} playback */
function moment({ fix, timeMs }) {
  const tracked = fix?.status === "tracking" ? fix : null;
  return [
    h("p", {}, `${dateAndTime(timeMs)} · ${fix ? STATUS_WORDS[fix.status] : "Nothing stored"}`),
    figures({
      x: number(tracked?.x, 2, "m"),
      y: number(tracked?.y, 2, "m"),
      "95% within": number(tracked?.radius_95_m, 2, "m"),
      ...(tracked?.floor && { Floor: tracked.floor }),
    }),
  ];
}

/** @param {Dwell} dwell @param {Zone[]} zones */
function timeSpent(dwell, zones) {
  const bars = dwell.zones.map(({ zone, seconds }) => {
    const colour = zoneColour(
      Math.max(
        0,
        zones.findIndex(({ name }) => name === zone),
      ),
    );
    const vars = { colour: `var(--${colour})`, share: seconds / (dwell.tracked_s || 1) };
    return h("li.bar", { vars }, h("span", {}, zone), h("span.note", {}, duration(seconds)));
  });
  const floors = dwell.floors
    .filter(({ seconds }) => seconds > 0)
    .map(({ floor, seconds }) => `${duration(seconds)} on ${floor}`);
  return [
    h("ul.list", {}, bars),
    hint(
      `Tracked for ${duration(dwell.tracked_s)} in all${floors.length > 1 ? `: ${floors.join(", ")}` : ""}.`,
      zones.length === 0 && " Draw zones in the editor to see the time in each.",
    ),
  ];
}

/** @param {HistoryQuery} query @param {Site} site */
function downloads({ path, range }, site) {
  const links = Object.entries(FORMATS).map(([format, name]) => {
    const { href } = address(`${path}/track`, { ...range, format });
    return h("a.button", { href, download: "" }, icon("download"), name);
  });
  return [
    row(links),
    site.control_points.length === 0 &&
      hint(
        "Coordinates are in metres. Control points, set in the editor, add latitude and longitude.",
      ),
  ];
}

/** @param {HistoryQuery} query */
function nothing(query) {
  if (query.loading) return empty("history", "Loading…");
  if (query.stored.length > 0) {
    return empty("history", "Nothing in this range", hint("Try “Everything stored”."));
  }
  return empty(
    "history",
    "No history yet",
    hint("Every fix is stored as it is made. Come back when a receiver has been tracked."),
    button("Look again", () => query.load()),
  );
}

/** A time as a `datetime-local` input spells it. @param {number} timeMs */
function localText(timeMs) {
  const offsetMs = new Date(timeMs).getTimezoneOffset() * 60_000;
  return new Date(timeMs - offsetMs).toISOString().slice(0, 19);
}
