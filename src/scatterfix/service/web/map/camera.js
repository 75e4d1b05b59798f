// Which part of the plan is on the screen. The plan's y runs up, and the screen's down.

import { boundsOf, clamp } from "./geometry.js";

const MIN_PIXELS_PER_M = 0.2; // a campus fits a phone
const MAX_PIXELS_PER_M = 2000; // a centimetre can be picked
const MARGIN_PX = 68; // room for labels and the map's buttons
const LEGEND_PX = 24;

export class Camera {
  /** @type {Point} */
  centre = [0, 0];
  pixelsPerM = 50;
  width = 1;
  height = 1;
  /** What a fit leaves free at the top, for buttons. */
  topPx = 0;

  /** @param {Point} point @returns {Point} */
  toScreen([x, y]) {
    return [
      this.width / 2 + (x - this.centre[0]) * this.pixelsPerM,
      this.height / 2 - (y - this.centre[1]) * this.pixelsPerM,
    ];
  }

  /** @param {Point} pixel @returns {Point} */
  toPlan([x, y]) {
    return [
      this.centre[0] + (x - this.width / 2) / this.pixelsPerM,
      this.centre[1] - (y - this.height / 2) / this.pixelsPerM,
    ];
  }

  /** Slides the plan across the screen. @param {number} rightPx @param {number} downPx */
  pan(rightPx, downPx) {
    this.centre = this.toPlan([this.width / 2 - rightPx, this.height / 2 - downPx]);
  }

  /** @param {number} factor @param {Point} pixel Stays over the same place on the plan. */
  zoom(factor, pixel = [this.width / 2, this.height / 2]) {
    const held = this.toPlan(pixel);
    this.pixelsPerM = clamp(this.pixelsPerM * factor, MIN_PIXELS_PER_M, MAX_PIXELS_PER_M);
    const [x, y] = this.toScreen(held);
    this.pan(pixel[0] - x, pixel[1] - y);
  }

  /** @param {Point[]} points */
  fit(points) {
    if (points.length === 0) return;
    const { left, right, bottom, top } = boundsOf(points);
    const margin = Math.min(MARGIN_PX, this.width / 9, this.height / 7.5);
    const across = (this.width - 2 * margin) / Math.max(right - left, 1);
    const up = (this.height - this.topPx - LEGEND_PX - 2 * margin) / Math.max(top - bottom, 1);
    this.pixelsPerM = clamp(Math.min(across, up), MIN_PIXELS_PER_M, MAX_PIXELS_PER_M);
    this.centre = [
      (left + right) / 2,
      (bottom + top + (this.topPx - LEGEND_PX) / this.pixelsPerM) / 2,
    ];
  }
}
