// The service's present state, kept up to date from the feed.

import { HeatMap, relative } from "../map/layers/heat-map.js";
import { Feed } from "../server/feed.js";
import { get } from "../server/http.js";
import { planOf } from "../site/floors.js";
import { SERIES_COUNT, series } from "../ui/theme.js";
import { Receiver } from "./receiver.js";

/** @import { Connection } from "../server/feed.js" */

export const POWER_READINGS = 60; // one a second
const DIAGNOSTICS_FRESH_MS = 4000;
const FORGET_AFTER_MS = 10_000; // the service no longer reports this receiver at all

/** Warnings that leave a position as good as its circle says. Any other puts it in doubt. */
const HARMLESS = new Set([
  ...["unheard", "dead", "blocked", "band_edge", "wrong_shift"], // the tracker does without the anchor
  ...["headroom", "far_off", "off_shift", "dc", "spur", "crowded", "lost_samples", "overloaded"],
  ...["not_moved_yet", "swapped_iq", "odometry_offset", "odometry_wrong", "odometry_disagrees"],
]);

/** Fires `move` for each fix, `site` for a new site, `report` for diagnostics, and `change` for all else. */
export class LiveState extends EventTarget {
  /** @type {Connection} */
  connection = "connecting";
  /** @type {Site | null} */
  site = null;
  /** @type {Map<string, Receiver>} */
  receivers = new Map();
  /** By receiver, and under null the service's own. @type {Map<string | null, Notice[]>} */
  warnings = new Map();
  /** The receiver whose diagnostics are followed. @type {Receiver | null} */
  selected = null;
  /** Its recent power from each anchor, oldest first. @type {Map<string, (number | null)[]>} */
  powers = new Map();
  /** @type {{report: Diagnostics, likelihood: HeatMap | null, atMs: number} | null} */
  #diagnosis = null;
  #userHasChosen = false;
  #connectedMs = 0;
  #feed = new Feed(
    (message) => this.#onMessage(message),
    (connection) => this.#onConnection(connection),
  );

  start() {
    this.#feed.connect();
    setInterval(() => this.#forgetDeparted(), 1000);
  }

  /** @param {Receiver} receiver */
  select(receiver) {
    this.#userHasChosen = true;
    this.#follow(receiver);
  }

  /** @param {Receiver} receiver */
  #follow(receiver) {
    if (receiver === this.selected) return;
    this.selected = receiver;
    this.#diagnosis = null;
    this.powers = new Map();
    this.#feed.diagnose(receiver.id);
    this.#fire("change");
  }

  /** In the order that people count: rx2 before rx10. */
  get sorted() {
    return [...this.receivers.values()].sort((a, b) =>
      a.id.localeCompare(b.id, "en", { numeric: true }),
    );
  }

  /** The selected receiver's, or null once it is too old to show. */
  get diagnosis() {
    const fresh = Date.now() - (this.#diagnosis?.atMs ?? 0) < DIAGNOSTICS_FRESH_MS;
    return fresh ? this.#diagnosis : null;
  }

  /** The selected receiver's next diagnostics that are `wanted`, or undefined if none come in time.
   * @param {(report: Diagnostics) => boolean} wanted @param {number} timeoutMs
   * @returns {Promise<Diagnostics | undefined>} */
  nextReport(wanted, timeoutMs) {
    const signal = AbortSignal.timeout(timeoutMs);
    return new Promise((resolve) => {
      const check = () => {
        const report = this.diagnosis?.report;
        if (report && wanted(report)) resolve(report);
      };
      signal.onabort = () => resolve(undefined);
      this.addEventListener("report", check, { signal });
    });
  }

  /** The ids of the anchors that a warning names. */
  get flaggedAnchors() {
    return new Set([...this.notices.flatMap(({ anchor }) => anchor ?? []), ...this.swappedAnchors]);
  }

  /** The ids of two anchors that seem to hang in each other's places. Their warning begins so. */
  get swappedAnchors() {
    const ids = this.site?.anchors.map(({ id }) => id) ?? [];
    for (const { code, message } of this.notices) {
      if (code !== "swapped_tags" && code !== "site_mismatch") continue;
      const one = ids.find((id) => message.startsWith(`${id} and `));
      const other = ids.find((id) => message.startsWith(`${one} and ${id} seem`));
      if (one && other) return [one, other];
    }
    return [];
  }

  /** The service's warnings, then the selected receiver's. */
  get notices() {
    const own = this.selected ? this.noticesOf(this.selected) : [];
    return [...(this.warnings.get(null) ?? []), ...own];
  }

  /** An anchor on another floor need not be heard. @param {Receiver} receiver */
  noticesOf({ id, floor }) {
    const notices = this.warnings.get(id) ?? [];
    if (!this.site || floor === null) return notices;
    const here = new Set(planOf(this.site, floor).anchors.map((anchor) => anchor.id));
    return notices.filter(({ code, anchor }) => code !== "unheard" || here.has(anchor ?? ""));
  }

  /** Why a position may be further off than its circle says. @param {Receiver} receiver */
  doubtsOf({ id }) {
    const ofSite = this.warnings.get(null)?.filter(({ code }) => code === "site") ?? [];
    return [...ofSite, ...(this.warnings.get(id)?.filter(({ code }) => !HARMLESS.has(code)) ?? [])];
  }

  /** @param {Connection} connection */
  #onConnection(connection) {
    this.connection = connection;
    this.#connectedMs = Date.now();
    if (connection === "live") {
      this.#loadSite();
    } else {
      this.warnings.clear();
      for (const receiver of this.receivers.values()) receiver.markDisconnected();
    }
    this.#fire("change");
  }

  /** @param {FeedMessage} message */
  #onMessage(message) {
    switch (message.type) {
      case "position":
        (this.receivers.get(message.receiver) ?? this.#add(message.receiver)).update(message);
        return this.#fire("move");
      case "truth":
        return this.receivers
          .get(message.receiver)
          ?.updateTruth([message.x, message.y], message.floor);
      case "pose":
        this.receivers.get(message.receiver)?.updatePose(message);
        return message.coasting && this.#fire("move");
      case "warnings":
        this.warnings.set(message.receiver, message.warnings);
        return this.#fire("change");
      case "diagnostics":
        return message.receiver === this.selected?.id && this.#onDiagnostics(message);
      case "site":
        for (const receiver of this.receivers.values()) receiver.walkedM = 0;
        return this.#loadSite();
    }
  }

  /** @param {Diagnostics} report */
  #onDiagnostics(report) {
    const { heat, anchors } = report;
    const likelihood = heat && new HeatMap(relative(heat.cells), heat.cell_m, "likelihood");
    const earlier = this.diagnosis ? this.powers : new Map();
    this.#diagnosis = { report, likelihood, atMs: Date.now() };
    this.powers = new Map(
      anchors.map(({ id, power_db }) => [
        id,
        [...(earlier.get(id) ?? []), power_db].slice(-POWER_READINGS),
      ]),
    );
    this.#fire("report");
    this.#fire("change");
  }

  /** @param {string} id */
  #add(id) {
    const receiver = new Receiver(id, this.#colourFor(id));
    this.receivers.set(id, receiver);
    if (!this.#userHasChosen || !this.selected) this.#follow(this.sorted[0]);
    return receiver;
  }

  /** rx3 has the third colour on every screen, whoever joined first. @param {string} id */
  #colourFor(id) {
    const own = Math.max(Number(id.match(/\d{1,6}$/)?.[0] ?? 1) - 1, 0);
    const taken = new Set([...this.receivers.values()].map(({ colour }) => colour));
    const choices = Array.from({ length: SERIES_COUNT }, (_, step) => series(own + step));
    return choices.find((colour) => !taken.has(colour)) ?? choices[0];
  }

  #forgetDeparted() {
    if (this.connection !== "live") return;
    for (const receiver of this.receivers.values()) {
      if (Date.now() - Math.max(receiver.heardMs, this.#connectedMs) < FORGET_AFTER_MS) continue;
      this.receivers.delete(receiver.id);
      this.warnings.delete(receiver.id);
      if (receiver === this.selected) this.selected = null;
    }
    if (!this.selected && this.receivers.size > 0) this.#follow(this.sorted[0]);
  }

  async #loadSite() {
    // If this fails the feed has failed too, and the site is loaded when it comes back.
    this.site = await get("site").catch(() => this.site);
    this.#fire("site");
  }

  /** @param {"move" | "site" | "report" | "change"} type */
  #fire(type) {
    this.dispatchEvent(new Event(type));
  }
}
