// Asks the service's planner about the draft.

import { HeatMap } from "../../map/layers/heat-map.js";
import { debounced } from "../../server/debounce.js";
import { send } from "../../server/http.js";
import { planOf } from "../../site/floors.js";
import { explain, reasonOf, toast } from "../../ui/dialog.js";

/** @import { Draft } from "./draft.js" */
/** @typedef {"anchors" | "transmitters"} Placed */
/** @typedef {Placed | "shifts"} Choice */

const WORST_COLOURS_M = [0.4, 0.6, 0.8, 1, 1.2, 1.6, 2, 3, 4, 6, 10, 20, 40];

export class Planner {
  /** @type {{forecast: Forecast, heat: HeatMap} | null} */
  answer = null;
  /** @type {string | null} */
  problem = null;
  /** @type {Choice | null} */
  working = null;
  /** How many to have; null until the user says. @type {Record<Placed, number | null>} */
  counts = { anchors: null, transmitters: null };
  /** What the user has placed or dragged moves only on request. */
  keep = { anchors: true, transmitters: true };
  /** Whether anchors are planned for all floors, or for the one that is shown. */
  allFloors = true;
  receiver = "rtl-sdr";
  /** The ends of the error map's colours. */
  scaleM = [0, 0];
  forecastSoon = debounced(() => this.#forecast());
  #active = false;
  /** @type {Site | null} */
  #answeredFor = null;
  /** @type {FloorName} */
  #answeredFloor = null;

  /** @param {Draft} draft @param {() => FloorName} floor The one that is shown.
   * @param {() => void} changed */
  constructor(draft, floor, changed) {
    this.floor = floor;
    this.draft = draft;
    this.changed = changed;
  }

  /** Whether the answer is about the draft as it is now. */
  get current() {
    return this.#answeredFor === this.draft.site && this.#answeredFloor === this.floor();
  }

  /** The answer, if it is of the floor that is shown. */
  get here() {
    return this.#answeredFloor === this.floor() ? this.answer : null;
  }

  /** @param {boolean} active */
  activate(active) {
    this.#active = active;
    if (this.problem) this.#answeredFor = null;
    this.forecastSoon();
  }

  /** @param {string} receiver */
  chooseReceiver(receiver) {
    [this.receiver, this.#answeredFor] = [receiver, null];
    this.forecastSoon();
  }

  /** @param {Placed} what @param {number} count */
  place(what, count) {
    const floor = what === "anchors" && !this.allFloors ? this.floor() : undefined;
    const options = { count, floor, keep: this.keep[what], receiver: this.receiver };
    return this.#suggest(what, options, `The ${what} are placed.`);
  }

  chooseShifts() {
    return this.#suggest("shifts", {}, "The shifts are chosen.");
  }

  /** @param {Choice} what @param {object} options @param {string} done */
  async #suggest(what, options, done) {
    if (this.working) return;
    const asked = this.draft.site;
    this.working = what;
    this.changed();
    try {
      /** @type {Site} */
      const { anchors, transmitter, transmitters, radio } = await send(
        "POST",
        `site/plan/${what}`,
        { site: asked, ...options },
      );
      if (this.draft.site !== asked) throw new Error("The site was edited meanwhile. Ask again.");
      this.draft.change((site) =>
        Object.assign(site, { anchors, transmitter, transmitters, radio }),
      );
      toast(`${done} Undo takes this back.`);
    } catch (error) {
      explain("The planner has no answer", error);
    }
    this.working = null;
    this.changed();
  }

  async #forecast() {
    const [site, floor, receiver] = [this.draft.site, this.floor(), this.receiver];
    if (!this.#active || this.current) return;
    try {
      const plan = planOf(site, floor);
      const ready = plan.anchors.length > 0 && plan.floor.outline.length > 0;
      /** @type {Forecast | null} */
      const forecast = ready
        ? await send("POST", "site/plan/error", { site, floor, receiver })
        : null;
      if (forecast) this.scaleM = scaleFor(forecast, this.scaleM);
      this.answer = forecast && { forecast, heat: heatOf(forecast, this.scaleM) };
      this.problem = null;
    } catch (error) {
      [this.answer, this.problem] = [null, reasonOf(error)];
    }
    [this.#answeredFor, this.#answeredFloor] = [receiver === this.receiver ? site : null, floor];
    this.changed();
  }
}

/** A scale stays for as long as it shows the map, so that two placements can be compared.
 * @param {Forecast} forecast @param {number[]} present */
function scaleFor({ median_m, p90_m }, present) {
  if (p90_m > present[0] && median_m < present[1]) return present;
  const high = WORST_COLOURS_M.find((errorM) => errorM > 1.2 * p90_m) ?? Math.ceil(p90_m);
  return [high / 4, high];
}

/** @param {Forecast} forecast @param {number[]} scaleM */
function heatOf({ cells, cell_m }, [low, high]) {
  return new HeatMap(
    cells.map(([x, y, errorM]) => [x, y, (errorM - low) / (high - low)]),
    cell_m,
    "error",
  );
}
