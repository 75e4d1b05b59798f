// The WebSocket feed, which connects again whenever it is cut or falls silent.

import { address, get, statusOf } from "./http.js";

/** @typedef {"connecting" | "live" | "lost" | "locked"} Connection */

const TYPES = ["position", "pose", "truth", "warnings", "site", "diagnostics"];
const FIRST_RETRY_MS = 500;
const LONGEST_RETRY_MS = 3000;
const SILENCE_MS = 8000; // every receiver is reported at least once a second

export class Feed {
  /** @type {WebSocket | null} */
  #socket = null;
  /** @type {string[]} */
  #diagnosed = [];
  #retryMs = FIRST_RETRY_MS;
  #watchdog = 0;

  /** @param {(message: FeedMessage) => void} onMessage
   * @param {(connection: Connection) => void} onConnection */
  constructor(onMessage, onConnection) {
    this.onMessage = onMessage;
    this.onConnection = onConnection;
  }

  async connect() {
    try {
      // A WebSocket cannot tell a missing token from a missing service, but a request can.
      await get("receivers");
    } catch (error) {
      return statusOf(error) === 401 ? this.onConnection("locked") : this.#retry();
    }
    const url = address("feed", { types: "position,warnings" });
    url.protocol = url.protocol.replace("http", "ws");
    const socket = new WebSocket(url);
    this.#socket = socket;
    this.#restartWatchdog();
    socket.onclose = () => this.#retry();
    socket.onopen = () => {
      clearTimeout(this.#watchdog); // with no receivers, silence is normal
      this.#retryMs = FIRST_RETRY_MS;
      this.#subscribe();
      this.onConnection("live");
    };
    socket.onmessage = ({ data }) => {
      const message = JSON.parse(data);
      if (message.type === "position") this.#restartWatchdog();
      this.onMessage(message);
    };
  }

  /** Diagnostics are large, so only one receiver's are asked for. @param {string} receiver */
  diagnose(receiver) {
    this.#diagnosed = [receiver];
    this.#subscribe();
  }

  #subscribe() {
    if (this.#socket?.readyState !== WebSocket.OPEN) return;
    const subscription = { types: TYPES, receivers: null, diagnostics_of: this.#diagnosed };
    this.#socket.send(JSON.stringify(subscription));
  }

  /** A phone that leaves its network gets no close event for minutes. */
  #restartWatchdog() {
    clearTimeout(this.#watchdog);
    this.#watchdog = setTimeout(() => this.#retry(), SILENCE_MS);
  }

  #retry() {
    clearTimeout(this.#watchdog);
    if (this.#socket) Object.assign(this.#socket, { onclose: null, onmessage: null }).close();
    this.#socket = null;
    this.onConnection("lost");
    setTimeout(() => this.connect(), this.#retryMs);
    this.#retryMs = Math.min(2 * this.#retryMs, LONGEST_RETRY_MS);
  }
}
