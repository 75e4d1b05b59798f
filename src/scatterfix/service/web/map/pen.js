// Draws on one canvas. Places are in metres; widths and sizes are in pixels; colours are names.

import { colour } from "../ui/theme.js";
import { LabelSpace } from "./label-space.js";

/** @import { Camera } from "./camera.js" */
/** @typedef {{fill?: string, stroke?: string, width?: number, dash?: number[], alpha?: number}} Ink */
/** @typedef {{ink?: string, fill?: string, offset?: Point, align?: CanvasTextAlign}} Lettering */
/** @typedef {keyof typeof SIDES} Side */

const LONGEST_LABEL = 28;
const PLATE_PX = { padding: 5, height: 18 };

/** Directions on the screen, in the order in which a label tries them. */
const SIDES = {
  above: [0, -1],
  below: [0, 1],
  right: [1, 0],
  left: [-1, 0],
  aboveRight: [1, -1],
  aboveLeft: [-1, -1],
  belowRight: [1, 1],
  belowLeft: [-1, 1],
};

export class Pen {
  space = new LabelSpace();

  /** @param {HTMLCanvasElement} canvas @param {Camera} camera
   * @param {Pen} [below] That of the canvas underneath, whose labels this one keeps clear of. */
  constructor(canvas, camera, below) {
    this.spaceBelow = below?.space;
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
    this.space.reset(camera.width, camera.height, this.spaceBelow);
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
    const shown = shortened(text);
    const [x, y] = this.camera.toScreen(at).map((value, axis) => value + offset[axis]);
    const width = this.widthOf(shown);
    const left = x - (align === "center" ? width / 2 : align === "right" ? width : 0);
    const { padding, height } = PLATE_PX;
    this.space.take([left - padding, y - height / 2, width + 2 * padding, height]);
    if (fill) {
      context.beginPath();
      context.roundRect(left - padding, y - height / 2, width + 2 * padding, height, 6);
      this.#paint({ fill });
    }
    context.fillStyle = colour(ink);
    context.fillText(shown, left, y + 0.5);
  }

  /** A label on `side` of a point, or on another side if that is taken. With no room on any side it
   * is left out until the user zooms in, unless it must `always` show.
   * @param {string} text @param {Point} at
   * @param {Lettering & {side?: Side, gapPx?: number, always?: boolean}} lettering */
  labelBeside(text, at, { side = "above", gapPx = 12, always = false, ...lettering }) {
    const [x, y] = this.camera.toScreen(at);
    const { width: right, height: bottom } = this.camera;
    if (x < -gapPx || y < -gapPx || x > right + gapPx || y > bottom + gapPx) return;
    const [width, height] = [this.widthOf(shortened(text)) + 2 * PLATE_PX.padding, PLATE_PX.height];
    /** @type {Point[]} */
    const offsets = [SIDES[side], ...Object.values(SIDES)].map(([dx, dy]) => [
      dx * (gapPx + width / 2),
      dy * (gapPx + height / 2),
    ]);
    const free = offsets.find(([dx, dy]) =>
      this.space.isFree([x + dx - width / 2, y + dy - height / 2, width, height]),
    );
    if (free || always) this.label(text, at, { ...lettering, offset: free ?? offsets[0] });
  }

  /** Text that reads upwards. @param {string} text @param {Point} at @param {string} ink */
  uprightLabel(text, at, ink) {
    const { context } = this;
    context.save();
    context.translate(...this.camera.toScreen(at));
    context.rotate(-Math.PI / 2);
    context.fillStyle = colour(ink);
    context.fillText(text, -this.widthOf(text) / 2, 0);
    context.restore();
  }

  /** Keeps labels off a marker. @param {Point} at @param {number} radiusPx */
  reserve(at, radiusPx) {
    const [x, y] = this.camera.toScreen(at);
    this.space.take([x - radiusPx, y - radiusPx, 2 * radiusPx, 2 * radiusPx]);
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

/** @param {string} text */
function shortened(text) {
  return text.length > LONGEST_LABEL ? `${text.slice(0, LONGEST_LABEL - 1)}…` : text;
}
