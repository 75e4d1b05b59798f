// Says on the map itself why a receiver has no position, or what is wrong while it has one.

import { h } from "../../ui/dom.js";
import { plural } from "../../ui/format.js";
import { icon } from "../../ui/icons.js";
import { sentencesOf } from "../signal/warnings.js";

/** @import { LiveState } from "../../live/live-state.js" */
/** @import { Receiver } from "../../live/receiver.js" */

const NAMED_RECEIVERS = 3;

/** @param {LiveState} live @param {Receiver[]} shown */
export function statusBanner(live, shown) {
  const { selected, site } = live;
  if (!site?.anchors.length) return null;
  const others = shown.filter((each) => each !== selected && each.stale);
  const text = [selected && ofSelected(live, selected), ofOthers(others)].filter(Boolean).join(" ");
  return text && h("p.warning", {}, icon("warning"), text);
}

/** @param {LiveState} live @param {Receiver} receiver */
function ofSelected(live, receiver) {
  const { id, state, status } = receiver;
  if (receiver.stale) {
    const head = `${id} ${receiver.coasting ? "coasts on odometry" : "has no position"}`;
    // The service puts the reason for a status first.
    const [reason] = status === "tracking" ? [] : (live.warnings.get(id) ?? []);
    const explains = reason && !reason.anchor && status !== "starting";
    return `${head}: ${state.toLowerCase()}. ${explains ? sentencesOf(reason.message)[0] : ""}`;
  }
  const [doubt] = live.doubtsOf(receiver);
  const notices = live.notices.filter(({ code }) => code !== "unheard");
  if (notices.length === 0) return null;
  const [what] = sentencesOf((doubt ?? notices[0]).message);
  const more = notices.length > 1 ? ` And ${plural(notices.length - 1, "more warning")}.` : "";
  return `${id}${doubt ? " is in doubt" : ""}: ${what}${more}`;
}

/** @param {Receiver[]} lost */
function ofOthers(lost) {
  if (lost.length > NAMED_RECEIVERS) return `${lost.length} other receivers have no position.`;
  return lost.map(({ id, state }) => `${id}: ${state.toLowerCase()}.`).join(" ");
}
