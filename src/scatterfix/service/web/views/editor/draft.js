// The site as it is being edited, with undo. It outlives a reload of the tab.

import { readStored, store } from "../../ui/storage.js";

const UNDO_STEPS = 200;
const STORAGE_KEY = "draft-2"; // the number is the version of what is kept

export class Draft {
  /** @type {Site[]} */
  #past = [];
  /** @type {Site[]} */
  #future = [];
  /** @type {unknown} */
  #gesture;

  /** @param {SiteFile} file What is on the disk. @param {() => void} changed */
  constructor(file, changed) {
    /** @type {{file: SiteFile, site: Site} | null} */
    const unsaved = readStored(STORAGE_KEY, "sessionStorage");
    /** The version of the file that the edits start from. */
    this.file = unsaved?.file ?? file;
    this.site = unsaved?.site ?? file.site;
    this.changed = changed;
  }

  get unsaved() {
    return this.site !== this.file.site && !same(this.site, this.file.site);
  }

  get canUndo() {
    return this.#past.length > 0;
  }

  get canRedo() {
    return this.#future.length > 0;
  }

  /** @param {(site: Site) => void} edit Changes a copy.
   * @param {unknown} [gesture] Changes in a row with the same one are undone together. */
  change(edit, gesture) {
    const site = structuredClone(this.site);
    edit(site);
    if (same(site, this.site)) return;
    if (!gesture || gesture !== this.#gesture) this.#past.push(this.site);
    if (this.#past.length > UNDO_STEPS) this.#past.shift();
    this.#future = [];
    this.#show(site, gesture);
  }

  /** @param {Site} site */
  replace(site) {
    this.change((copy) => Object.assign(copy, { area: undefined }, site));
  }

  undo() {
    this.#step(this.#past, this.#future);
  }

  redo() {
    this.#step(this.#future, this.#past);
  }

  /** Takes `file` as what is on the disk now. @param {SiteFile} file @param {Site} site */
  rebase(file, site = file.site) {
    this.file = file;
    this.#show(site);
  }

  /** @param {Site[]} from @param {Site[]} to */
  #step(from, to) {
    const site = from.pop();
    if (!site) return;
    to.push(this.site);
    this.#show(site);
  }

  /** @param {Site} site @param {unknown} [gesture] */
  #show(site, gesture) {
    this.site = site;
    this.#gesture = gesture;
    store(STORAGE_KEY, this.unsaved ? { file: this.file, site } : null, "sessionStorage");
    this.changed();
  }
}

export function hasUnsavedDraft() {
  return readStored(STORAGE_KEY, "sessionStorage") !== null;
}

/** @param {Site} a @param {Site} b */
function same(a, b) {
  return JSON.stringify(a) === JSON.stringify(b);
}
