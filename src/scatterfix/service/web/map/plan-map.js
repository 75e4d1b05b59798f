// The map: a still canvas for the plan, and one above it for what moves.
// Each is drawn only when it has changed, so an idle page costs nothing.

import { Camera } from "./camera.js";
import { listenForGestures } from "./gestures.js";
import { Pen } from "./pen.js";

/** @typedef {(to: Point) => void} Drag */

/**
 * What a view puts on the map, and what it does with the user's gestures.
 * @typedef {object} Scene
 * @property {() => Point[]} extent What "fit" brings into view.
 * @property {(pen: Pen) => void} drawStill
 * @property {(pen: Pen, nowMs: number) => unknown} [drawMoving] Returns true for another frame.
 * @property {(at: Point) => void} [tap]
 * @property {(at: Point) => void} [hover]
 * @property {(at: Point) => Drag | undefined} [grab] Without a drag, the map pans.
 * @property {(event: KeyboardEvent) => boolean} [key] Returns whether it used the key.
 */

export class PlanMap {
  camera = new Camera();
  /** @type {Scene} */
  scene = { extent: () => [], drawStill() {} };
  #fitted = true;
  #fittingSuspended = false;
  #stillChanged = true;
  #frame = 0;
  #still;
  #moving;

  /** @param {HTMLElement} element Holds the two canvases. */
  constructor(element) {
    this.element = element;
    const [still, moving] = element.querySelectorAll("canvas");
    this.#still = new Pen(still, this.camera);
    this.#moving = new Pen(moving, this.camera, this.#still);
    listenForGestures(element, this);
    new ResizeObserver(() => {
      Object.assign(this.camera, { width: element.clientWidth, height: element.clientHeight });
      this.#fittingSuspended = false;
      this.refit();
    }).observe(element);
  }

  /** @param {Scene} scene */
  show(scene) {
    [this.scene, this.#fittingSuspended] = [scene, false];
    this.refit();
  }

  fit() {
    [this.#fitted, this.#fittingSuspended] = [true, false];
    this.refit();
  }

  /** @param {number} topPx */
  leaveRoomAtTop(topPx) {
    if (topPx === this.camera.topPx) return;
    this.camera.topPx = topPx;
    this.refit();
  }

  /** Fits the scene again, unless the user has chosen what to look at. */
  refit() {
    if (this.#fitted && !this.#fittingSuspended) this.camera.fit(this.scene.extent());
    this.redraw();
  }

  /** @param {number} rightPx @param {number} downPx */
  pan(rightPx, downPx) {
    this.camera.pan(rightPx, downPx);
    this.#keepUsersView();
  }

  /** @param {number} factor @param {Point} [pixel] */
  zoom(factor, pixel) {
    this.camera.zoom(factor, pixel);
    this.#keepUsersView();
  }

  /** Stops the automatic fit, which would move the map in the middle of an edit. */
  suspendFitting() {
    this.#fittingSuspended = true;
  }

  /** Keeps the user's own view, whatever the scene or the window does next. */
  #keepUsersView() {
    this.#fitted = false;
    this.redraw();
  }

  redraw() {
    this.#stillChanged = true;
    this.animate();
  }

  /** Draws only what moves. */
  animate() {
    this.#frame ||= requestAnimationFrame((nowMs) => this.#draw(nowMs));
  }

  /** @param {number} nowMs */
  #draw(nowMs) {
    this.#frame = 0;
    if (this.#stillChanged) {
      this.#stillChanged = false;
      this.#still.clear();
      this.scene.drawStill(this.#still);
    }
    this.#moving.clear();
    if (this.scene.drawMoving?.(this.#moving, nowMs) === true) this.animate();
  }
}
