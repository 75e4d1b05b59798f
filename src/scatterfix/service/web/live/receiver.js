// What the page knows about one receiver, and how it is drawn.

import { between, distance } from "../map/geometry.js";
import { duration } from "../ui/format.js";

/** @import { Dot } from "../map/layers/dots.js" */

const FRESH_MS = 2000; // a position is stale once ten fixes in a row are missing
const TWEEN_MS = 200; // the time between two fixes
const TRAIL_FIXES = 75; // 15 s

const reducedMotion = matchMedia("(prefers-reduced-motion: reduce)");

/** @type {Record<Status, string>} */
export const STATUS_WORDS = {
  tracking: "Tracking",
  starting: "Starting",
  no_carrier: "No carrier",
  too_few_anchors: "Too few anchors",
  source_lost: "Radio lost",
  tracker_lost: "Tracker lost",
  ended: "Recording ended",
};

export class Receiver {
  /** @type {Status} */
  status = "starting";
  /** The latest fix that had a position. @type {TrackedFix | null} */
  fix = null;
  /** @type {Point[]} */
  trail = [];
  heardMs = 0;
  #fixMs = 0;
  #disconnected = false;
  #position = new Tween();
  #truth = new Tween();

  /** @param {string} id @param {string} colour */
  constructor(id, colour) {
    this.id = id;
    this.colour = colour;
  }

  /** @param {Fix} fix */
  update(fix) {
    if (fix.status === "tracking") {
      // Nobody knows which way it went while it was not tracked.
      if (this.stale) [this.trail, this.#position] = [[], new Tween()];
      else if (this.fix) this.trail.push([this.fix.x, this.fix.y]);
      if (this.trail.length > TRAIL_FIXES) this.trail.shift();
      this.#position.moveTo([fix.x, fix.y]);
      this.fix = fix;
      this.#fixMs = Date.now();
    }
    this.status = fix.status;
    this.heardMs = Date.now();
    this.#disconnected = false;
  }

  /** @param {Point} at */
  updateTruth(at) {
    this.#truth.moveTo(at);
  }

  markDisconnected() {
    this.#disconnected = true;
  }

  /** Ages use Date.now(), because performance.now() stops while a phone sleeps. */
  get stale() {
    return this.#disconnected || this.status !== "tracking" || Date.now() - this.#fixMs > FRESH_MS;
  }

  get state() {
    const silent = this.#disconnected || (this.status === "tracking" && this.stale);
    return silent ? "No updates" : STATUS_WORDS[this.status];
  }

  get age() {
    return `${duration((Date.now() - this.#fixMs) / 1000)} ago`;
  }

  /** How far the fix is from the simulator's truth, if there is one. */
  get errorM() {
    const [position, truth] = [this.#position.to, this.#truth.to];
    return position && truth ? distance(position, truth) : null;
  }

  get animating() {
    return this.#position.share < 1 || this.#truth.share < 1;
  }

  /** @returns {Dot | null} */
  dot() {
    const { fix, stale, colour, trail } = this;
    const at = this.#position.at;
    if (!fix || !at) return null;
    const label = stale ? `${this.id} · ${this.age}` : this.id;
    const [radiusM, headingDeg] = [fix.radius_95_m, fix.heading_deg];
    return { at, label, colour, trail, stale, radiusM, headingDeg, truth: this.#truth.at };
  }
}

/** A point that slides to each new place instead of jumping. */
class Tween {
  /** @type {Point | null} */
  to = null;
  /** @type {Point | null} */
  #from = null;
  #startMs = -Infinity;

  /** @param {Point} to */
  moveTo(to) {
    [this.#from, this.to, this.#startMs] = [this.at, to, performance.now()];
  }

  get share() {
    return reducedMotion.matches ? 1 : Math.min(1, (performance.now() - this.#startMs) / TWEEN_MS);
  }

  get at() {
    return this.#from && this.to ? between(this.#from, this.to, this.share) : this.to;
  }
}
