// What the browser keeps between visits. It may be full or switched off; the page works without.

/** @typedef {"localStorage" | "sessionStorage"} Area */

/** Several services may share one origin behind a proxy. @param {string} name */
const keyOf = (name) => `scatterfix:${location.pathname}:${name}`;

/** @param {string} name @param {Area} area */
export function readStored(name, area = "localStorage") {
  try {
    return JSON.parse(window[area].getItem(keyOf(name)) ?? "null");
  } catch {
    return null;
  }
}

/** @param {string} name @param {unknown} value Null forgets it. @param {Area} area */
export function store(name, value, area = "localStorage") {
  try {
    if (value === null) window[area].removeItem(keyOf(name));
    else window[area].setItem(keyOf(name), JSON.stringify(value));
  } catch {
    // Storage is full or switched off, and the page works without it.
  }
}
