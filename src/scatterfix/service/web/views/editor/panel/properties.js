// The inspector's fields that depend on the kind of item.

import { floorNames } from "../../../site/floors.js";
import {
  choiceField,
  hint,
  numberField,
  optionalField,
  row,
  textField,
  toggle,
} from "../../../ui/controls.js";
import { h } from "../../../ui/dom.js";
import {
  HEIGHT,
  LATITUDE,
  LONGITUDE,
  POWER,
  parseQuantity,
  SHIFT,
} from "../../../ui/quantities.js";
import { entryOf } from "../items.js";

/** @import { Editor } from "../editor.js" */
/** @import { Item } from "../items.js" */
/** @typedef {(key: string) => (value: unknown) => void} Setter */

const PASTED_PLACE = /^\(?(-?\d+\.\d+),\s*(-?\d+\.\d+)\)?$/; // as web maps copy it

/** @param {Editor} editor @param {Item} item */
export function properties({ site, plan, draft }, item) {
  /** @type {Setter} */
  const set = (key) => (value) =>
    draft.change((copy) => Object.assign(entryOf(copy, item)?.data ?? {}, { [key]: value }));
  switch (item.kind) {
    case "zone":
      return textField("Name", item.name, set("name"));
    case "anchor":
      return anchorFields(plan.anchors[item.index], set);
    case "transmitter":
      return transmitterFields(plan.transmitters[item.index], site, set);
    case "control":
      return controlPointFields(plan.controlPoints[item.index], set);
    case "stairs":
      return stairsFields(plan.stairs[item.index], floorNames(site), set);
    default:
      return null;
  }
}

/** @param {Anchor} anchor @param {Setter} set */
function anchorFields({ id, z, shift_hz }, set) {
  return [
    textField("Id", id, set("id")),
    row(
      optionalField("Shift (Hz)", shift_hz, SHIFT, set("shift_hz")),
      optionalField("Height (m)", z, HEIGHT, set("z")),
    ),
  ];
}

/** @param {Transmitter} transmitter @param {Site} site @param {Setter} set */
function transmitterFields({ z, power_dbm = 30, carrier_hz }, { radio }, set) {
  const carriersHz = radio ? [radio.carrier_hz, ...radio.other_carriers_hz] : [];
  /** @type {[string, string][]} */
  const choices = carriersHz.map((hz) => [String(hz), `${hz / 1e6} MHz`]);
  return [
    hint("Tracking works without its place, and a little better with it. The planner needs it."),
    row(
      numberField("Power (dBm)", power_dbm, POWER, set("power_dbm")),
      optionalField("Height (m)", z, HEIGHT, set("z")),
    ),
    (choices.length > 1 || Boolean(carrier_hz)) &&
      choiceField(
        "Carrier",
        [["", "Those that no other sends"], ...choices],
        String(carrier_hz ?? ""),
        (hz) => set("carrier_hz")(Number(hz) || null),
      ),
  ];
}

/** @param {ControlPoint} point @param {Setter} set */
function controlPointFields({ latitude, longitude }, set) {
  /** @param {string} text */
  const setLatitude = (text) => {
    const [, north = text, east] = text.match(PASTED_PLACE) ?? [];
    set("latitude")(parseQuantity(north, LATITUDE));
    if (east) set("longitude")(parseQuantity(east, LONGITUDE));
  };
  return [
    hint(
      "Two or more, far apart, give each position a latitude and longitude. You can paste both numbers from a web map into the first field.",
    ),
    row(
      textField("Latitude", String(latitude ?? ""), setLatitude),
      numberField("Longitude", longitude, LONGITUDE, set("longitude")),
    ),
  ];
}

/** @param {Stairs} stairs @param {string[]} names @param {Setter} set */
function stairsFields({ floors }, names, set) {
  const boxes = names.map((name) =>
    toggle(name, floors.includes(name), (on) =>
      set("floors")(names.filter((each) => (each === name ? on : floors.includes(each)))),
    ),
  );
  return h("fieldset", {}, h("legend", {}, "Floors that these stairs, or this lift, join"), boxes);
}
