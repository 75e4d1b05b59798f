// A stored track, and the moment of it that is shown.

import { between } from "../../map/geometry.js";

/** @typedef {{timeMs: number, fix: Fix, joined: boolean}} Entry */

const LEAST_GAP_MS = 3000;
const TRAIL_FIXES = 75;

export class Playback {
  playing = false;
  #tickedMs = 0;

  /** @param {Fix[]} fixes At least one, oldest first. */
  constructor(fixes) {
    const times = fixes.map(({ time }) => Date.parse(time));
    this.startMs = times[0];
    this.endMs = times[times.length - 1];
    this.timeMs = this.endMs;
    // A long range comes thinned, so what counts as a gap follows the usual spacing.
    const spacings = times.slice(1).map((timeMs, index) => timeMs - times[index]);
    const usualMs = spacings.toSorted((a, b) => a - b)[spacings.length >> 1] ?? 0;
    this.gapMs = Math.max(LEAST_GAP_MS, 3 * usualMs);
    /** @type {Entry[]} */
    this.entries = fixes.map((fix, index) => ({
      timeMs: times[index],
      fix,
      joined: isContinued(fixes[index - 1], fix) && spacings[index - 1] <= this.gapMs,
    }));
    this.stretches = stretchesOf(this.entries);
  }

  toggle() {
    this.playing = !this.playing;
    this.#tickedMs = performance.now();
    if (this.playing && this.timeMs >= this.endMs) this.timeMs = this.startMs;
  }

  /** Moves on by the time since the last call. @param {number} speed */
  tick(speed) {
    if (!this.playing) return;
    const nowMs = performance.now();
    this.timeMs = Math.min(this.endMs, this.timeMs + (nowMs - this.#tickedMs) * speed);
    this.#tickedMs = nowMs;
    this.playing = this.timeMs < this.endMs;
  }

  /** The fix in force at the shown moment, or null where nothing was stored. */
  get fix() {
    const { timeMs, fix } = this.entries[this.#index];
    return this.timeMs - timeMs <= this.gapMs ? fix : null;
  }

  /** The way up to the shown moment. Its last point is where the receiver was. */
  get trail() {
    const index = this.#index;
    const recent = this.entries.slice(Math.max(0, index - TRAIL_FIXES), index + 1);
    const trail = stretchesOf(recent).at(-1)?.points ?? [];
    const [here, next] = [this.entries[index], this.entries[index + 1]];
    if (!next?.joined || next.fix.status !== "tracking") return trail;
    const share = (this.timeMs - here.timeMs) / (next.timeMs - here.timeMs);
    return [...trail, between(trail[trail.length - 1], [next.fix.x, next.fix.y], share)];
  }

  get #index() {
    return this.entries.findLastIndex(({ timeMs }) => timeMs <= this.timeMs);
  }
}

/** @param {Fix | undefined} before @param {Fix} fix */
function isContinued(before, fix) {
  return before?.status === "tracking" && fix.status === "tracking" && before.floor === fix.floor;
}

/** The unbroken lines of a track, each on one floor. @param {Entry[]} entries */
function stretchesOf(entries) {
  /** @type {{floor: FloorName, points: Point[]}[]} */
  const stretches = [];
  for (const { fix, joined } of entries) {
    if (fix.status !== "tracking") continue;
    if (!joined || stretches.length === 0) stretches.push({ floor: fix.floor, points: [] });
    stretches[stretches.length - 1].points.push([fix.x, fix.y]);
  }
  return stretches;
}
