// Turns mouse, touch and keys into pans, zooms, taps and drags.

import { between, distance } from "./geometry.js";

/** @import { Drag, PlanMap } from "./plan-map.js" */

export const ZOOM_STEP = 1.4;
const TAP_SLOP_PX = 5; // a press that moves less than this is still a tap
const KEY_PAN_PX = 40;
const FINE_KEY_PAN_PX = 4;

/** Each arrow key's direction on the plan. @type {Record<string, Point | undefined>} */
export const ARROWS = {
  ArrowLeft: [-1, 0],
  ArrowRight: [1, 0],
  ArrowUp: [0, 1],
  ArrowDown: [0, -1],
};

/** @param {HTMLElement} element @param {PlanMap} map */
export function listenForGestures(element, map) {
  listenToPointers(element, map);
  element.addEventListener("keydown", (event) => {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (map.scene.key?.(event) || onKey(event, map)) event.preventDefault();
  });
  const onWheel = (/** @type {WheelEvent} */ event) => {
    event.preventDefault();
    const pixels = event.deltaY * (event.deltaMode === WheelEvent.DOM_DELTA_PIXEL ? 1 : 30);
    // A pinch on a touchpad arrives as small steps of the wheel, with Ctrl.
    map.zoom(Math.exp(-pixels * (event.ctrlKey ? 0.01 : 0.002)), pixelOf(event, element));
  };
  element.addEventListener("wheel", onWheel, { passive: false });
}

/** @param {HTMLElement} element @param {PlanMap} map */
function listenToPointers(element, map) {
  /** @type {Map<number, Point>} */
  const held = new Map();
  /** Where the press began, for as long as it could still be a tap. @type {Point | null} */
  let tap = null;
  /** @type {Drag | undefined} */
  let drag;

  element.addEventListener("pointerdown", (event) => {
    if (event.button === 2) return;
    element.setPointerCapture(event.pointerId);
    const pixel = pixelOf(event, element);
    held.set(event.pointerId, pixel);
    tap = held.size === 1 && event.button === 0 ? pixel : null;
    drag = undefined;
  });

  element.addEventListener("pointermove", (event) => {
    const [pixel, last] = [pixelOf(event, element), held.get(event.pointerId)];
    if (!last) return map.scene.hover?.(map.camera.toPlan(pixel));
    if (tap && distance(tap, pixel) < TAP_SLOP_PX) return;
    if (tap) drag = map.scene.grab?.(map.camera.toPlan(tap));
    tap = null;
    held.set(event.pointerId, pixel);
    if (drag) return drag(map.camera.toPlan(pixel));
    map.pan((pixel[0] - last[0]) / held.size, (pixel[1] - last[1]) / held.size);
    const other = [...held.values()].find((finger) => finger !== pixel);
    if (other)
      map.zoom(distance(pixel, other) / (distance(last, other) || 1), between(pixel, other));
  });

  const release = (/** @type {PointerEvent} */ event) => {
    held.delete(event.pointerId);
    if (tap && event.type === "pointerup") map.scene.tap?.(map.camera.toPlan(tap));
    tap = null;
  };
  element.addEventListener("pointerup", release);
  element.addEventListener("pointercancel", release);
}

/** @param {KeyboardEvent} event @param {PlanMap} map @returns {boolean} Whether it was used. */
function onKey({ key, shiftKey }, map) {
  const arrow = ARROWS[key];
  const stepPx = shiftKey ? FINE_KEY_PAN_PX : KEY_PAN_PX;
  if (arrow) map.pan(-arrow[0] * stepPx, arrow[1] * stepPx);
  else if (key === "+" || key === "=") map.zoom(ZOOM_STEP);
  else if (key === "-") map.zoom(1 / ZOOM_STEP);
  else if (key === "0") map.fit();
  else if (key === " ") map.scene.tap?.(map.camera.centre);
  else return false;
  map.scene.hover?.(map.camera.centre);
  return true;
}

/** @param {MouseEvent} event @param {HTMLElement} element @returns {Point} */
function pixelOf(event, element) {
  const { left, top } = element.getBoundingClientRect();
  return [event.clientX - left, event.clientY - top];
}
