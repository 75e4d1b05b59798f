// Reads numbers as people type them: 19,5 or 1 250 cm or 65' 7½" or 6.5 kHz or 60°11′13″N.
// Text that could mean two things is refused, with both meanings.

/**
 * @typedef {object} Quantity
 * @property {string} unit That of the result, and of a number that is typed without one.
 * @property {Record<string, number>} units Each spelling, in lower case, and its size in `unit`.
 * @property {number} min
 * @property {number} max
 * @property {string} example
 * @property {boolean} [whole]
 * @property {string} [compass] The letters for positive and for negative, such as "ns".
 */

const [FOOT_M, INCH_M] = [0.3048, 0.0254];

/** @param {[spellings: string, size: number][]} rows */
const unitTable = (rows) =>
  Object.fromEntries(rows.flatMap(([names, size]) => names.split(" ").map((name) => [name, size])));

/** @type {Quantity} */
export const COORDINATE = {
  unit: "m",
  units: unitTable([
    ["km", 1000],
    ["m metre metres meter meters", 1],
    ["yd yard yards", 3 * FOOT_M],
    ["ft foot feet '", FOOT_M],
    ['in inch inches "', INCH_M],
    ["cm", 0.01],
    ["mm", 0.001],
  ]),
  min: -1e8,
  max: 1e8,
  example: "19.5 or 1950 cm or 65 ft 7 in",
};
export const HEIGHT = { ...COORDINATE, min: -999, max: 999 };
export const DISTANCE = { ...COORDINATE, min: 0.01, max: 10_000 };

/** @param {string} unit @param {number} unitHz */
const frequency = (unit, unitHz) => ({
  unit,
  units: {
    hz: 1 / unitHz,
    khz: 1e3 / unitHz,
    k: 1e3 / unitHz,
    mhz: 1e6 / unitHz,
    ghz: 1e9 / unitHz,
  },
});
export const SHIFT = { ...frequency("Hz", 1), min: 10, max: 5e7, example: "6500 or 6.5 kHz" };
export const CARRIER = { ...frequency("MHz", 1e6), min: 1, max: 3e5, example: "866.3" };
export const POWER = { unit: "dBm", units: { dbm: 1 }, min: -100, max: 100, example: "27" };
export const COUNT = { unit: "", units: {}, min: 1, max: 4096, example: "8", whole: true };

const ANGLE = { unit: "°", units: { "°": 1, deg: 1, "'": 1 / 60, '"': 1 / 3600 } };
export const LATITUDE = { ...ANGLE, min: -90, max: 90, compass: "ns", example: "60.1869" };
export const LONGITUDE = { ...ANGLE, min: -180, max: 180, compass: "ew", example: "24.8276" };

// A number, a fraction or both, and then a unit. A dash may join feet to inches, as in 5'-6".
const NUMBER = String.raw`\d{1,3}(?: \d{3})+(?:[.,]\d+)?|[\d.,]*\d[.,]?(?:e[+-]?\d+)?`;
const TERM = new RegExp(
  String.raw`(?:(${NUMBER})(?![\d/]))?(?:[ -]?(\d+)/(\d+))? ?(?:([a-z]+|['"°])\.?(?:,? ?-? ?(?=\d))?)?`,
  "gy",
);
const GROUPED_UNITS = ["mm", "cm", "hz"]; // in these, 1.500 may well mean fifteen hundred

/** The value in the quantity's unit. Throws an Error that says why there is none.
 * @param {string} typed @param {Quantity} quantity */
export function parseQuantity(typed, quantity) {
  const { unit, min, max, example } = quantity;
  const refusal = (/** @type {string} */ why) => new Error(`“${typed.slice(0, 40)}” ${why}`);
  const readings = readingsOf(normalised(typed), quantity);
  if (readings.length === 0) throw refusal(`cannot be read. Write it like ${example}.`);
  const [value, other] = readings.filter((each) => each >= min && each <= max);
  const shown = (/** @type {number} */ number) => `${number} ${unit}`.trim();
  if (value === undefined) throw refusal(`is not between ${min} and ${shown(max)}.`);
  if (other !== undefined) {
    throw refusal(`could mean ${shown(value)} or ${shown(other)}. Write the one that you mean.`);
  }
  if (quantity.whole && !Number.isInteger(value)) throw refusal("is not a whole number.");
  return value;
}

/** @param {string} typed */
function normalised(typed) {
  return typed
    .replace(/[¼-¾⅐-⅞]/g, " $&") // or 7½ would become 71/2
    .replace(/[″”“]/g, '"')
    .replace(/[′’‘´`]/g, "'")
    .replace(/[º˚]/g, "°")
    .normalize("NFKC")
    .replace(/[٠-٩۰-۹]/g, (digit) => String(digit.charCodeAt(0) % 16))
    .replace(/٫/g, ".")
    .replace(/⁄/g, "/")
    .replace(/[−–—‐]/g, "-")
    .replace(/''/g, '"')
    .replace(/\s+/g, " ")
    .trim()
    .toLowerCase();
}

/** Every value that the text could stand for. @param {string} text @param {Quantity} quantity */
function readingsOf(text, { unit, units, compass }) {
  const signs = compass ? `^[+${compass}-] ?| ?[${compass}]$` : "^[+-] ?";
  const [sign = "+"] = text.match(new RegExp(signs)) ?? [];
  const rest = text.replace(new RegExp(signs), "");
  const terms = [...rest.matchAll(TERM)].filter(([all]) => all);
  if (terms.length === 0 || terms.map(([all]) => all).join("") !== rest) return [];
  let [sums, lastSize] = [[0], Infinity];
  for (const [, digits, over, under, name] of terms) {
    const implied = terms.length === 1 ? 1 : lastSize === FOOT_M ? INCH_M : NaN; // as in 5' 6
    const size = name ? Number(units[name]) : implied;
    if (!(size < lastSize) || !(digits || over)) return [];
    const numbers = digits
      ? numbersOf(digits, GROUPED_UNITS.includes(name ?? unit.toLowerCase()))
      : [0];
    const fraction = over ? Number(over) / Number(under) : 0;
    sums = sums.flatMap((sum) => numbers.map((number) => sum + (number + fraction) * size));
    lastSize = size;
  }
  const direction = ["-", compass?.[1]].includes(sign.trim()) ? -1 : 1;
  return sums.map((sum) => Number((direction * sum).toPrecision(12)) || 0);
}

/** @param {string} digits With points, commas or spaces. @param {boolean} pointMayGroup */
function numbersOf(digits, pointMayGroup) {
  const asDecimal = Number(digits.replaceAll(" ", "").replace(",", "."));
  const [, whole, mark, decimals = "0"] =
    digits.match(/^([1-9]\d{0,2}([.,])\d{3}(?:\2\d{3})*)(?:(?!\2)[.,](\d+))?$/) ?? [];
  const asGrouped = Number(`${whole?.replaceAll(mark, "")}.${decimals}`);
  const isPlain = mark === "." && !pointMayGroup && !Number.isNaN(asDecimal);
  return [asDecimal, isPlain ? NaN : asGrouped].filter((number) => !Number.isNaN(number));
}
