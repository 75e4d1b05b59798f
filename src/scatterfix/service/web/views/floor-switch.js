// Which floor the map shows: the one that the user picked, or that of a receiver that it follows.

import { floorNames, floorOf } from "../site/floors.js";
import { h } from "../ui/dom.js";

/** @typedef {{id: string, floor: FloorName}} Followed */

/** Fires `choose` when the user picks a floor, or starts or stops following. */
export class FloorSwitch extends EventTarget {
  following = true;
  /** @type {FloorName} */
  #name = null;

  /** @param {FloorName} name */
  choose(name) {
    this.#name = name;
    this.dispatchEvent(new Event("choose"));
  }

  /** The floor to show. It stays when the receiver has no position.
   * @param {Site | null} site @param {Followed | null} [receiver] @returns {FloorName} */
  shown(site, receiver) {
    if (this.following && receiver?.floor) this.#name = receiver.floor;
    return (site && floorOf(site, this.#name).name) ?? null;
  }

  /** @param {Site} site @param {Followed | null} [receiver] */
  buttons(site, receiver) {
    if (site.floors.length < 2) return null;
    const shown = this.shown(site, receiver);
    /** @param {string} label @param {boolean} pressed @param {() => void} onclick */
    const choice = (label, pressed, onclick) =>
      h("button", { "aria-pressed": pressed, onclick }, label);
    const floors = floorNames(site).map((name) =>
      choice(name, name === shown, () => {
        if (receiver) this.following = false;
        this.choose(name);
      }),
    );
    const follow =
      receiver &&
      choice(`Follow ${receiver.id}`, this.following, () => {
        this.following = !this.following;
        this.choose(shown);
      });
    return [
      h("div.segments", { role: "group", "aria-label": "Floor" }, floors),
      follow && h("div.segments.follow", {}, follow),
    ];
  }
}
