// Numbers and times as people read them.

/** @param {number | null | undefined} value @param {number} digits @param {string} [unit] */
export function number(value, digits, unit) {
  if (value == null) return "–";
  const text = (Number(value.toFixed(digits)) || 0).toFixed(digits).replace("-", "−");
  return unit ? `${text}\u00a0${unit}` : text;
}

/** @param {number | null | undefined} value @param {number} digits @param {string} [unit] */
export function signed(value, digits, unit) {
  const positive = value != null && Number(value.toFixed(digits)) > 0;
  return (positive ? "+" : "") + number(value, digits, unit);
}

/** @param {number} seconds */
export function duration(seconds) {
  if (seconds < 90) return number(seconds, 0, "s");
  if (seconds < 90 * 60) return number(seconds / 60, 0, "min");
  if (seconds < 48 * 3600) return number(seconds / 3600, 1, "h");
  return number(seconds / 86400, 0, "days");
}

/** @param {number} count @param {string} noun */
export function plural(count, noun) {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}

const DATE_AND_TIME = new Intl.DateTimeFormat(undefined, {
  dateStyle: "medium",
  timeStyle: "medium",
});

/** @param {number} timeMs */
export function dateAndTime(timeMs) {
  return DATE_AND_TIME.format(timeMs);
}
