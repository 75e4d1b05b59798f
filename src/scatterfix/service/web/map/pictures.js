// Fetches floor plan pictures, and keeps the last few.

import { address } from "../server/http.js";
import { isDark } from "../ui/theme.js";

const KEPT = 4; // enough to switch between a few floors, or to undo, without loading again
const DRAWN_PIXELS = 12e6; // a larger picture makes panning slow, and phones refuse its canvas

/** @type {WeakMap<HTMLImageElement, {canvas: HTMLCanvasElement, dark: boolean}>} */
const copies = new WeakMap();

export class Pictures {
  /** @type {Map<string, HTMLImageElement>} */
  #byFile = new Map();

  /** @param {() => void} onLoad */
  constructor(onLoad) {
    this.onLoad = onLoad;
  }

  /** Null while there is nothing to draw. @param {SiteImage | undefined} image */
  of(image) {
    const picture = image && this.fetch(image.file);
    return picture?.complete && picture.naturalWidth > 0 ? picture : null;
  }

  /** @param {string} file */
  fetch(file) {
    let picture = this.#byFile.get(file);
    if (!picture) {
      picture = new Image();
      picture.onload = picture.onerror = this.onLoad;
      picture.src = address("site/image", { file }).href;
    }
    this.#byFile.delete(file);
    this.#byFile.set(file, picture);
    if (this.#byFile.size > KEPT) this.#byFile.delete([...this.#byFile.keys()][0]);
    return picture;
  }

  /** @param {string} file */
  failed(file) {
    const picture = this.fetch(file);
    return picture.complete && picture.naturalWidth === 0;
  }

  /** Lets the ones that failed be tried again. */
  retry() {
    for (const file of [...this.#byFile.keys()]) if (this.failed(file)) this.#byFile.delete(file);
  }
}

/** A copy to draw. Plans are dark lines on white, which would glare on a dark page, so there it has
 * its lightness turned round. @param {HTMLImageElement} picture */
export function drawableCopy(picture) {
  const [copy, dark] = [copies.get(picture), isDark()];
  if (copy?.dark === dark) return copy.canvas;
  const sides = [picture.naturalWidth, picture.naturalHeight];
  const scale = Math.min(1, Math.sqrt(DRAWN_PIXELS / (sides[0] * sides[1])));
  const [width, height] = sides.map((side) => Math.ceil(side * scale));
  const canvas = Object.assign(document.createElement("canvas"), { width, height });
  const context = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  Object.assign(context, { fillStyle: "white", imageSmoothingQuality: "high" });
  context.fillRect(0, 0, width, height);
  context.drawImage(picture, 0, 0, width, height);
  if (dark) {
    context.globalCompositeOperation = "difference";
    context.fillRect(0, 0, width, height);
    context.globalCompositeOperation = "color";
    context.drawImage(picture, 0, 0, width, height);
  }
  copies.set(picture, { canvas, dark });
  return canvas;
}
