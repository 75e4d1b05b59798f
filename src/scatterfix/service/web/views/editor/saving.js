// Checks the draft, and gets it onto the service's disk or the user's.

import { debounced } from "../../server/debounce.js";
import { get, send, statusOf } from "../../server/http.js";
import { ask, explain, toast } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";

/** @import { Draft } from "./draft.js" */

const READ_ONLY = 403;
const CHANGED_MEANWHILE = 409;

export class Saving {
  /** Why the draft could not be saved as it is. @type {string | null} */
  problem = null;
  /** Why its lengths may not be in metres. @type {string | null} */
  doubt = null;
  /** Whether someone else has changed the file since the edits began. */
  outdated = false;
  busy = false;
  checkSoon = debounced(() => this.#check());

  /** @param {Draft} draft @param {() => void} changed */
  constructor(draft, changed) {
    this.draft = draft;
    this.changed = changed;
  }

  /** Takes in the file as it is now, unless that would cost edits. @param {SiteFile} file */
  adoptFile(file) {
    if (this.busy) return; // it is our own save
    const { draft } = this;
    this.outdated = draft.unsaved && file.revision !== draft.file.revision;
    if (!draft.unsaved) draft.rebase(file);
    else draft.rebase({ ...draft.file, writable: file.writable }, draft.site);
  }

  async save(revision = this.draft.file.revision) {
    const { draft } = this;
    const { site } = draft;
    if (this.busy) return;
    this.#setBusy(true);
    try {
      /** @type {SiteFile} */
      const file = await send("PUT", "site", { site, revision });
      this.outdated = false;
      draft.rebase(file, draft.site === site ? file.site : draft.site);
      toast("Saved, and in force.");
      this.#setBusy(false);
    } catch (error) {
      this.#setBusy(false);
      await this.#recover(error).catch((failure) => explain("The site was not saved", failure));
    }
  }

  /** Goes back to the file. The edits stay one undo away. */
  async discard() {
    const file = await get("site/file").catch(() => this.draft.file);
    this.draft.replace(file.site);
    this.draft.rebase(file);
    this.outdated = false;
    toast("Back to the saved site. Undo brings your edits back.");
  }

  async download() {
    try {
      /** @type {{text: string}} */
      const { text } = await send("POST", "site/text", { site: this.draft.site });
      const href = URL.createObjectURL(new Blob([text], { type: "application/toml" }));
      Object.assign(document.createElement("a"), { href, download: this.draft.file.name }).click();
      setTimeout(() => URL.revokeObjectURL(href), 60_000);
    } catch (error) {
      explain("The site cannot be downloaded", error);
    }
  }

  /** @param {unknown} error */
  async #recover(error) {
    if (statusOf(error) === READ_ONLY) {
      const why = h("p", {}, "Download the site, and put it in the file’s place yourself.");
      if (await ask("The site file is read-only", why, ["Download"])) await this.download();
    } else if (statusOf(error) === CHANGED_MEANWHILE) {
      await this.#resolveConflict();
    } else {
      throw error;
    }
  }

  async #resolveConflict() {
    /** @type {SiteFile} */
    const theirs = await get("site/file");
    this.outdated = true;
    /** @type {Record<string, () => Promise<void>>} */
    const ways = {
      "Download mine": () => this.download(),
      "Load theirs": () => this.discard(),
      "Overwrite theirs": () => this.save(theirs.revision),
    };
    const why = `Nothing was saved. If you overwrite it, theirs is kept as ${theirs.name}.bak.`;
    const answer = await ask("Someone else changed the file", h("p", {}, why), Object.keys(ways));
    if (answer) await ways[answer.choice]();
  }

  async #check() {
    const { site } = this.draft;
    const worthAsking = site.area?.outline.length !== 0;
    // If the service is away the page says so already, and saving checks again.
    const verdict = worthAsking && (await send("POST", "site/check", { site }).catch(() => null));
    this.problem = verdict ? verdict.problem : null;
    this.doubt = verdict ? verdict.doubt : null;
    this.changed();
  }

  /** @param {boolean} busy */
  #setBusy(busy) {
    this.busy = busy;
    this.changed();
  }
}
