// Fetches floor plan pictures, and keeps the last few.

import { address } from "../server/http.js";

const KEPT = 3; // the saved site's, the draft's, and one to undo to

export class Pictures {
  /** @type {Map<string, HTMLImageElement>} */
  #byFile = new Map();

  /** @param {() => void} onLoad */
  constructor(onLoad) {
    this.onLoad = onLoad;
  }

  /** The site's picture, or null while there is none to draw. @param {Site} site */
  of(site) {
    const picture = site.image && this.fetch(site.image.file);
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
