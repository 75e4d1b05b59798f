// Draws on one canvas. Places are in metres; widths and sizes are in pixels; colours are names.

import { colour } from "../ui/theme.js";

/** @import { Camera } from "./camera.js" */
/** @typedef {{fill?: string, stroke?: string, width?: number, dash?: number[], alpha?: number}} Ink */
/** @typedef {{ink?: string, fill?: string, offset?: Point, align?: CanvasTextAlign}} Lettering */

const LONGEST_LABEL = 28;

export class Pen {
  /** @param {HTMLCanvasElement} canvas @param {Camera} camera */
  constructor(canvas, camera) {
    this.context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
    this.camera = camera;
    this.font = `600 12px ${getComputedStyle(canvas).fontFamily}`;
  }

  /** Empties the canvas, and sizes it to the camera and the screen's density. */
  clear() {
    const { context, camera } = this;
    const [width, height] = [camera.width, camera.height].map((side) =>
      Math.round(side * devicePixelRatio),
    );
    if (context.canvas.width !== width || context.canvas.height !== height) {
      Object.assign(context.canvas, { width, height });
    }
    context.setTransform(devicePixelRatio, 0, 0, devicePixelRatio, 0, 0);
    context.clearRect(0, 0, camera.width + 1, camera.height + 1);
    Object.assign(context, { font: this.font, textBaseline: "middle", lineJoin: "round" });
  }

  /** @param {Point[][]} lines @param {Ink} ink */
  lines(lines, ink) {
    this.#trace(lines, false);
    this.#paint(ink);
  }

  /** @param {Point[][]} rings The first is the outside, and the rest are holes. @param {Ink} ink */
  polygon(rings, ink) {
    this.#trace(rings, true);
    this.#paint(ink);
  }

  /** Runs `draw` with everything outside the rings masked off.
   * @param {Point[][]} rings @param {() => void} draw */
  within(rings, draw) {
    this.context.save();
    this.#trace(rings, true);
    this.context.clip("evenodd");
    draw();
    this.context.restore();
  }

  /** @param {Point} centre @param {number} radiusPx @param {Ink} ink */
  circle(centre, radiusPx, ink) {
    this.context.beginPath();
    this.context.arc(...this.camera.toScreen(centre), radiusPx, 0, 2 * Math.PI);
    this.#paint(ink);
  }

  /** A shape of fixed size. @param {Point} centre @param {Point[]} cornersPx @param {Ink} ink */
  marker(centre, cornersPx, ink) {
    const [x, y] = this.camera.toScreen(centre);
    this.context.beginPath();
    for (const [dx, dy] of cornersPx) this.context.lineTo(x + dx, y + dy);
    this.context.closePath();
    this.#paint(ink);
  }

  /** @param {CanvasImageSource} image @param {Point[]} corners Bottom left and top right.
   * @param {number} alpha */
  image(image, corners, alpha) {
    const [[left, bottom], [right, top]] = corners.map((point) => this.camera.toScreen(point));
    Object.assign(this.context, { globalAlpha: alpha, imageSmoothingQuality: "high" });
    this.context.drawImage(image, left, top, right - left, bottom - top);
    this.context.globalAlpha = 1;
  }

  /** Text, on a rounded plate if it has a `fill`.
   * @param {string} text @param {Point} at @param {Lettering} lettering */
  label(text, at, { ink = "text", fill, offset = [0, 0], align = "center" }) {
    const { context } = this;
    const shown = text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
    const [x, y] = this.camera.toScreen(at).map((value, axis) => value + offset[axis]);
    const width = this.widthOf(shown);
    const left = x - (align === "center" ? width / 2 : align === "right" ? width : 0);
    if (fill) {
      context.beginPath();
      context.roundRect(left - 6, y - 10, width + 12, 20, 6);
      this.#paint({ fill });
    }
    context.fillStyle = colour(ink);
    context.fillText(shown, left, y + 0.5);
  }

  /** @param {string} text */
  widthOf(text) {
    return this.context.measureText(text).width;
  }

  /** @param {Point[][]} lines @param {boolean} closed */
  #trace(lines, closed) {
    const { context, camera } = this;
    context.beginPath();
    for (const line of lines.filter((points) => points.length > 0)) {
      context.moveTo(...camera.toScreen(line[0]));
      for (const point of line.slice(1)) context.lineTo(...camera.toScreen(point));
      if (closed) context.closePath();
    }
  }

  /** @param {Ink} ink */
  #paint({ fill, stroke, width = 1, dash = [], alpha = 1 }) {
    const { context } = this;
    context.globalAlpha = alpha;
    if (fill) {
      context.fillStyle = colour(fill);
      context.fill("evenodd");
    }
    if (stroke) {
      context.strokeStyle = colour(stroke);
      context.lineWidth = width;
      context.setLineDash(dash);
      context.stroke();
    }
    context.globalAlpha = 1;
  }
}
