// What the page knows about one receiver, and how it is drawn.

import { between, distance } from "../map/geometry.js";
import { duration, number } from "../ui/format.js";

/** @import { Dot } from "../map/layers/dots.js" */

const FRESH_MS = 2000; // a position is stale once ten fixes in a row are missing
const FIX_MS = 200; // the time between two fixes
export const ROUGH_M = 3; // a wider circle may be off the screen, so the dot itself shows it
const SIGMAS_95 = 2.45; // in two dimensions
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
  broker_lost: "Broker lost",
  radio_fault: "Radio fault",
  site_mismatch: "Site mismatch",
  overloaded: "Overloaded",
  ended: "Recording ended",
};

export class Receiver {
  /** @type {Status} */
  status = "starting";
  /** The latest fix that had a position. @type {TrackedFix | null} */
  fix = null;
  /** @type {Point[]} */
  trail = [];
  /** How far it has been tracked since the site last changed. */
  walkedM = 0;
  heardMs = 0;
  simulated = false;
  #fixMs = 0;
  #disconnected = false;
  #position = new Tween();
  #truth = new Tween();
  /** @type {FloorName} */
  #trueFloor = null;
  /** @type {{pose: Pose, atMs: number} | null} */
  #lastPose = null;

  /** @param {string} id @param {string} colour */
  constructor(id, colour) {
    this.id = id;
    this.colour = colour;
  }

  /** @param {Fix} fix */
  update(fix) {
    if (fix.status === "tracking") {
      // Nobody knows which way it went while it was not tracked, and a trail keeps to one floor.
      if (this.stale || fix.floor !== this.fix?.floor)
        [this.trail, this.#position] = [[], new Tween()];
      else if (this.fix) this.trail.push([this.fix.x, this.fix.y]);
      if (this.trail.length > TRAIL_FIXES) this.trail.shift();
      this.#position.moveTo([fix.x, fix.y]);
      this.walkedM += ((fix.speed_m_s ?? 0) * FIX_MS) / 1000;
      this.fix = fix;
      this.#fixMs = Date.now();
    }
    this.status = fix.status;
    this.simulated = fix.origin === "simulator";
    this.heardMs = Date.now();
    this.#disconnected = false;
  }

  /** @param {Point} at @param {FloorName} floor */
  updateTruth(at, floor) {
    this.#truth.moveTo(at);
    this.#trueFloor = floor;
  }

  /** @param {Pose} pose */
  updatePose(pose) {
    this.#lastPose = { pose, atMs: Date.now() };
  }

  /** A robot's fresh pose while the radio gives no position, or else null. */
  get coasting() {
    const { pose, atMs = 0 } = this.#lastPose ?? {};
    const isFresh = !this.#disconnected && Date.now() - atMs < FRESH_MS;
    return isFresh && this.stale && pose?.coasting && pose.x !== null
      ? { ...pose, x: pose.x }
      : null;
  }

  /** Where it is, or was last seen. */
  get floor() {
    return (this.coasting ?? this.fix)?.floor ?? null;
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
    return silent ? "No updates" : (STATUS_WORDS[this.status] ?? this.status);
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

  /** @param {boolean} [inDoubt] Whether a warning bears on its position. @returns {Dot | null} */
  dot(inDoubt) {
    const { id, fix, stale, colour, trail, floor, coasting } = this;
    if (coasting) {
      const { x, y, yaw_deg: yawDeg, covariance } = coasting;
      const [label, radiusM] = [`${id} · coasting`, radiusOf(covariance)];
      return { at: [x, y], label, colour, trail, floor, state: "coasting", radiusM, yawDeg };
    }
    const at = this.#position.at;
    if (!fix || !at) return null;
    const isRough = fix.radius_95_m > ROUGH_M;
    const state = stale ? "stale" : inDoubt ? "doubtful" : isRough ? "rough" : "tracking";
    const notes = {
      stale: this.age,
      doubtful: "in doubt",
      rough: `± ${number(fix.radius_95_m, 0, "m")}`,
    };
    return {
      at,
      colour,
      trail,
      floor,
      label: state === "tracking" ? id : `${id} · ${notes[state]}`,
      state,
      radiusM: fix.radius_95_m,
      headingDeg: fix.heading_deg,
      yawDeg: fix.yaw_deg,
      truth: (this.#trueFloor ?? floor) === floor ? this.#truth.at : null,
    };
  }
}

/** The circle round a 95% ellipse. @param {number[]} covariance Of x, y and yaw, row by row. */
function radiusOf([xx, xy, , , yy]) {
  return SIGMAS_95 * Math.sqrt((xx + yy) / 2 + Math.hypot((xx - yy) / 2, xy));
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
    return reducedMotion.matches ? 1 : Math.min(1, (performance.now() - this.#startMs) / FIX_MS);
  }

  get at() {
    return this.#from && this.to ? between(this.#from, this.to, this.share) : this.to;
  }
}
