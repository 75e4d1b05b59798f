// Requests to the service. Addresses are relative, so the page works under a proxy's sub-path.

const TIMEOUT_MS = 60_000; // the planner's longest answer on a small computer

class RequestError extends Error {
  /** @param {number} status Zero if there was no answer. @param {string} message */
  constructor(status, message) {
    super(message);
    this.status = status;
  }
}

/** @param {string} path Below /api/v1. @param {Record<string, string>} [query] */
export function address(path, query) {
  const url = new URL(`api/v1/${path}`, document.baseURI);
  url.search = new URLSearchParams(query).toString();
  return url;
}

/** @template T @param {string} path @param {Record<string, string>} [query]
 * @returns {Promise<T>} */
export function get(path, query) {
  return request(address(path, query), { cache: "no-store" });
}

/** @template T @param {"POST" | "PUT"} method @param {string} path
 * @param {object} body A file goes as it is, and anything else as JSON.
 * @param {Record<string, string>} [query] @returns {Promise<T>} */
export function send(method, path, body, query) {
  const isFile = body instanceof Blob;
  return request(address(path, query), {
    method,
    body: isFile ? body : JSON.stringify(body),
    headers: { "Content-Type": isFile ? "application/octet-stream" : "application/json" },
  });
}

/** @param {unknown} error */
export function statusOf(error) {
  return error instanceof RequestError ? error.status : 0;
}

/** @param {URL} url @param {RequestInit} options */
async function request(url, options) {
  const signal = AbortSignal.timeout(TIMEOUT_MS);
  const response = await fetch(url, { ...options, signal }).catch(() => {
    throw new RequestError(0, "The service does not answer. Check that it is running.");
  });
  if (response.ok) return response.json();
  // A proxy's own errors are not JSON.
  const { detail } = await response.json().catch(() => ({}));
  const fallback = `The service answered ${response.status} ${response.statusText}.`;
  throw new RequestError(response.status, typeof detail === "string" ? detail : fallback);
}
