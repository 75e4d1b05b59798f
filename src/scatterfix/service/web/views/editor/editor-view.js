// The site editor and its planner, as a view.

import { boundsOf, distance } from "../../map/geometry.js";
import { drawPlan, extentOf, pictureCorners } from "../../map/layers/plan.js";
import { get } from "../../server/http.js";
import { planOf } from "../../site/floors.js";
import { button, empty, hint } from "../../ui/controls.js";
import { reasonOf } from "../../ui/dialog.js";
import { key, ramp } from "../../ui/legend.js";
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
  const planned = () => (editor?.page === "planner" ? editor.planner.here : null);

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
  app.floors.addEventListener("choose", () => editor?.planner.forecastSoon());
  addEventListener("keydown", (event) => shown && editor && onShortcut(editor, event));
  addEventListener("beforeunload", (event) => editor?.draft.unsaved && event.preventDefault());

  return {
    id: "edit",
    title: "Edit",
    site: () => editor?.site,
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
      const answer = planned();
      const clips = Boolean(answer?.forecast.clipped.length) && key("clipped", "Receiver clips");
      return answer && [clips, ramp("error", `Error ${low} m`, `${high} m or more`)];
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
        const { image } = planOf(site, app.floor);
        const picture = app.pictures.of(image);
        const corners = picture && image ? pictureCorners(image, picture) : [];
        const points = [...extentOf(site), ...corners];
        return points.length > 0 ? withNearbyOrigin(points) : EMPTY_EXTENT;
      },
      drawStill(pen) {
        const site = editor?.site ?? app.live.site;
        const flagged = editor?.page === "walk" ? app.live.flaggedAnchors : undefined;
        const extras = { pictures: app.pictures, heat: planned()?.heat, flagged, editing: true };
        if (site) drawPlan(pen, site, app.floor, extras);
        for (const at of planned()?.forecast.clipped ?? []) pen.circle(at, 2, { fill: "warning" });
      },
      drawMoving: (pen) => editor?.tool.draw?.(pen),
      tap: (at) => editor?.tool.tap?.(at),
      hover: (at) => editor?.tool.hover?.(at),
      grab: (at) => editor?.tool.grab?.(at),
      key: (event) => editor !== null && onMapKey(editor, event),
    },
  };
}

/** The origin is kept in view, unless that would leave the plan small. @param {Point[]} points */
function withNearbyOrigin(points) {
  /** @param {Point[]} some */
  const diagonalOf = (some) => {
    const { left, bottom, right, top } = boundsOf(some);
    return distance([left, bottom], [right, top]);
  };
  /** @type {Point[]} */
  const all = [...points, [0, 0]];
  return diagonalOf(all) < 1.5 * diagonalOf(points) ? all : points;
}
