// What the browser keeps between visits. It may be full or switched off; the page works without.

/** @typedef {"localStorage" | "sessionStorage"} Store */

/** Several services may share one origin behind a proxy. @param {string} name */
const keyOf = (name) => `scatterfix:${location.pathname}:${name}`;

/** @param {string} name @param {Store} store */
export function recall(name, store = "localStorage") {
  try {
    return JSON.parse(window[store].getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} name @param {unknown} value Null forgets it. @param {Store} store */
export function remember(name, value, store = "localStorage") {
  try {
    if (value === null) window[store].removeItem(keyOf(name));
    else window[store].setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // Nothing depends on it.
  }
}
