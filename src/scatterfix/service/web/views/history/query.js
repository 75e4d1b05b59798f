// Which receiver and range the history view shows, and what the service has stored for them.

import { HeatMap, relative } from "../../map/layers/heat-map.js";
import { get } from "../../server/http.js";
import { reasonOf } from "../../ui/dialog.js";
import { Playback } from "./playback.js";

/** @typedef {{playback: Playback, dwell: Dwell, heats: Map<FloorName, HeatMap>}} Result */

const MOST_FIXES = 5000; // more than a screen can tell apart

/** Seconds back from the newest fix, or a word. @type {[value: string, text: string][]} */
export const SPANS = [
  ["300", "Latest 5 minutes"],
  ["3600", "Latest hour"],
  ["86400", "Latest 24 hours"],
  ["all", "Everything stored"],
  ["custom", "From… to…"],
];

export class HistoryQuery {
  /** @type {StoredRange[]} */
  stored = [];
  receiver = "";
  /** Where the samples came from. Empty for the latest origin. */
  origin = "";
  span = SPANS[0][0];
  fromMs = 0;
  toMs = 0;
  loading = false;
  /** @type {string | null} */
  problem = null;
  /** @type {Result | null} */
  result = null;
  #latest = 0;

  /** @param {() => void} changed */
  constructor(changed) {
    this.changed = changed;
  }

  get path() {
    return `receivers/${encodeURIComponent(this.receiver)}`;
  }

  get range() {
    const [from, to] = [this.fromMs, this.toMs].map((timeMs) => new Date(timeMs).toISOString());
    return { from, to, ...(this.origin && { origin: this.origin }) };
  }

  /** Those that the receiver has fixes from, the latest first. */
  get origins() {
    return this.stored.find(({ receiver }) => receiver === this.receiver)?.origins ?? [];
  }

  /** @param {Partial<Pick<HistoryQuery, "receiver" | "origin" | "span" | "fromMs" | "toMs">>} choices */
  async load(choices = {}) {
    Object.assign(this, choices, { loading: true, problem: null });
    this.changed();
    const ticket = ++this.#latest;
    const outcome = await this.#fetch().then(
      (result) => ({ result }),
      (error) => ({ result: null, problem: reasonOf(error) }),
    );
    if (ticket !== this.#latest) return; // the user has asked for something else since
    Object.assign(this, outcome, { loading: false });
    this.changed();
  }

  /** @returns {Promise<Result | null>} */
  async #fetch() {
    /** @type {{receivers: StoredRange[], problem: string | null}} */
    const { receivers, problem } = await get("history");
    Object.assign(this, { stored: receivers, problem });
    const stored = receivers.find(({ receiver }) => receiver === this.receiver) ?? receivers[0];
    if (!stored) return null;
    this.receiver = stored.receiver;
    if (!stored.origins.some((origin) => origin === this.origin)) this.origin = "";
    if (this.span !== "custom") {
      this.toMs = Date.parse(stored.to);
      const spanMs = this.span === "all" ? Infinity : 1000 * Number(this.span);
      this.fromMs = Math.max(Date.parse(stored.from), this.toMs - spanMs);
    }
    if (this.fromMs > this.toMs) throw new Error("The range ends before it begins.");
    /** @type {[{fixes: Fix[]}, Dwell]} */
    const [{ fixes }, dwell] = await Promise.all([
      get(`${this.path}/track`, { ...this.range, points: String(MOST_FIXES) }),
      get(`${this.path}/dwell`, this.range),
    ]);
    if (fixes.length === 0) return null;
    const playback = new Playback(fixes);
    const heats = new Map();
    for (const floor of new Set(playback.stretches.map((stretch) => stretch.floor))) {
      /** @type {Dwell} */
      const here = floor ? await get(`${this.path}/dwell`, { ...this.range, floor }) : dwell;
      heats.set(floor, new HeatMap(relative(here.cells), here.cell_m, "dwell"));
    }
    return { playback, dwell, heats };
  }
}
