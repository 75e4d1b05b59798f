// The site editor and its planner, as a view.

import { drawPlan, extentOf, pictureCorners } from "../../map/layers/plan.js";
import { get } from "../../server/http.js";
import { button, empty, hint } from "../../ui/controls.js";
import { reasonOf } from "../../ui/dialog.js";
import { ramp } from "../../ui/legend.js";
import { hasUnsavedDraft } from "./draft.js";
import { Editor } from "./editor.js";
import { editorPanel } from "./panel/editor-panel.js";
import { onMapKey, onShortcut, toolbar, toolHint } from "./toolbar.js";

/** @import { App, View } from "../shell.js" */

/** An empty draft shows an area of about one room. @type {Point[]} */
const EMPTY_EXTENT = [
  [0, 0],
  [12, 8],
];

/** @param {App} app @returns {View} */
export function editorView(app) {
  /** @type {Editor | null} */
  let editor = null;
  /** @type {string | null} */
  let problem = null;
  let shown = false;
  const heat = () => (editor?.page === "planner" ? editor.planner.answer?.heat : null);

  async function readFile() {
    try {
      /** @type {SiteFile} */
      const file = await get("site/file");
      editor ??= new Editor(app, file);
      editor.saving.adoptFile(file);
      app.map.refit();
    } catch (error) {
      problem = reasonOf(error);
    }
    app.refresh();
  }

  app.live.addEventListener("site", () => (shown || editor || hasUnsavedDraft()) && readFile());
  addEventListener("keydown", (event) => shown && editor && onShortcut(editor, event));
  addEventListener("beforeunload", (event) => editor?.draft.unsaved && event.preventDefault());

  return {
    id: "edit",
    title: "Edit",
    flag: () => (editor?.draft.unsaved ? "Unsaved changes" : null),
    enter() {
      shown = true;
      if (app.live.site) readFile();
    },
    leave() {
      shown = false;
    },
    dock: () => editor && toolbar(editor),
    banner: () => editor && toolHint(editor),
    legend() {
      const [low, high] = editor?.planner.scaleM ?? [];
      return heat() && ramp("error", `Error ${low} m`, `${high} m or more`);
    },
    panel: () =>
      editor
        ? editorPanel(editor)
        : problem &&
          empty(
            "warning",
            "The site file cannot be opened",
            hint(problem),
            button("Try again", readFile),
          ),
    scene: {
      extent() {
        const site = editor?.site ?? app.live.site;
        if (!site) return [];
        const picture = app.pictures.of(site);
        const corners = picture && site.image ? pictureCorners(site.image, picture) : [];
        const points = [...extentOf(site), ...corners];
        return points.length > 0 ? points : EMPTY_EXTENT;
      },
      drawStill(pen) {
        const site = editor?.site ?? app.live.site;
        if (site) drawPlan(pen, site, { picture: app.pictures.of(site), heat: heat() });
      },
      drawMoving: (pen) => editor?.tool.draw?.(pen),
      tap: (at) => editor?.tool.tap?.(at),
      hover: (at) => editor?.tool.hover?.(at),
      grab: (at) => editor?.tool.grab?.(at),
      key: (event) => editor !== null && onMapKey(editor, event),
    },
  };
}
