// The editor's panel: saving at the top, then one of its three pages.

import { button, notice } from "../../../ui/controls.js";
import { h } from "../../../ui/dom.js";
import { inspector } from "./inspector.js";
import { planningPage } from "./planner-page.js";
import { sitePage } from "./site-page.js";
import { walkPage } from "./walk-page.js";

/** @import { Editor } from "../editor.js" */

/** @param {Editor} editor */
export function editorPanel(editor) {
  const { item, page } = editor;
  /** @param {Editor["page"]} name @param {string} label */
  const tab = (name, label) =>
    h("button", { "aria-pressed": page === name, onclick: () => editor.open(name) }, label);
  return [
    saveBar(editor),
    h("div.segments", {}, tab("site", "Site"), tab("walk", "Walk"), tab("planner", "Planner")),
    h("div", { role: "status" }, warnings(editor)),
    h("div", {}, page === "site" && (item ? inspector(editor, item) : sitePage(editor))),
    h("div", {}, page === "walk" && walkPage(editor)),
    h("div", {}, page === "planner" && planningPage(editor)),
  ];
}

/** @param {Editor} editor */
function saveBar({ draft, saving }) {
  const { unsaved, file } = draft;
  const state = unsaved ? "Unsaved changes" : "No unsaved changes";
  // Not `disabled`: a click straight after typing must count, and it is what ends the typing.
  const idle = { "aria-disabled": !unsaved };
  const ifUnsaved = (/** @type {() => unknown} */ act) => () => draft.unsaved && act();
  return h(
    "div.save-bar",
    {},
    h(
      "div",
      {},
      h("strong", {}, file.name),
      h("span.note", {}, file.writable ? state : "Read-only"),
    ),
    button(
      "Discard",
      ifUnsaved(() => saving.discard()),
      idle,
    ),
    file.writable
      ? button(
          "Save",
          ifUnsaved(() => saving.save()),
          { ...idle, class: "primary", "aria-busy": saving.busy },
        )
      : button("Download", () => saving.download(), { class: "primary" }),
  );
}

/** @param {Editor} editor */
function warnings({ saving, draft, app }) {
  const { doubt } = saving;
  const badFile = app.live.notices.find(
    ({ code, message }) => code === "site" && !(doubt && message.includes(doubt)),
  );
  const confirmMetres = () => draft.change((site) => Object.assign(site, { units: "m" }));
  const notices = [
    badFile &&
      notice(
        "warning",
        "The file has a mistake. Saving from here replaces it.",
        h("p", {}, badFile.message),
      ),
    saving.outdated &&
      notice(
        "warning",
        "Someone else has changed the file.",
        h("p", {}, "Saving will ask what to do."),
      ),
    doubt &&
      notice(
        "warning",
        "Check the scale.",
        h("p", {}, doubt),
        button("They are metres", confirmMetres),
      ),
    saving.problem && notice("warning", "This cannot be saved yet.", h("p", {}, saving.problem)),
  ];
  return notices.some(Boolean) && h("section", {}, notices);
}
