// Asks the service about something that keeps changing, without flooding it.

const PAUSE_MS = 300; // long enough to mean that a drag has ended

/** A function that runs `work` once calls to it pause, and never twice at once.
 * @param {() => Promise<void>} work */
export function debounced(work) {
  let timer = 0;
  let running = false;
  async function run() {
    if (running) return schedule();
    running = true;
    await work().finally(() => {
      running = false;
    });
  }
  function schedule() {
    clearTimeout(timer);
    timer = setTimeout(run, PAUSE_MS);
  }
  return schedule;
}
