// Joins the service's state, the map and the views, and shows the view that the address names.

import { LiveState } from "./live/live-state.js";
import { Pictures } from "./map/pictures.js";
import { PlanMap } from "./map/plan-map.js";
import { byId } from "./ui/dom.js";
import { followTheme } from "./ui/theme.js";
import { editorView } from "./views/editor/editor-view.js";
import { FloorSwitch } from "./views/floor-switch.js";
import { historyView } from "./views/history/history-view.js";
import { liveView } from "./views/live/live-view.js";
import { renderShell } from "./views/shell.js";
import { signalView } from "./views/signal/signal-view.js";

/** @import { App } from "./views/shell.js" */

const TEXT_REFRESH_MS = 500; // figures that change faster cannot be read

const live = new LiveState();
const map = new PlanMap(byId("map"));
let pending = 0;
/** @type {FloorName} */
let drawnFloor = null;

/** @type {App} */
const app = {
  live,
  map,
  pictures: new Pictures(() => {
    map.refit();
    app.refresh();
  }),
  floors: new FloorSwitch(),
  get floor() {
    return app.floors.shown(view.site?.() ?? live.site, view.followed?.());
  },
  refreshText,
  refresh() {
    map.redraw();
    refreshText();
  },
};

const switchTheme = followTheme(app.refresh);
const views = [liveView(app), signalView(app), historyView(app), editorView(app)];
let view = views[0];

function refreshText() {
  if (pending) return;
  pending = requestAnimationFrame(() => {
    pending = 0;
    if (app.floor !== drawnFloor) map.redraw();
    drawnFloor = app.floor;
    renderShell(app, views, view, switchTheme);
  });
}

function showNamedView() {
  view.leave?.();
  view = views.find(({ id }) => `#${id}` === location.hash) ?? views[0];
  byId("panel").scrollTop = 0;
  view.enter?.();
  map.show(view.scene);
  refreshText();
}

live.addEventListener("move", () => (app.floor === drawnFloor ? map.animate() : app.refresh()));
app.floors.addEventListener("choose", app.refresh);
live.addEventListener("change", app.refresh);
live.addEventListener("site", () => {
  app.pictures.retry();
  map.refit();
  refreshText();
});
addEventListener("hashchange", showNamedView);
// Positions grow stale with no message to say so.
setInterval(() => {
  refreshText();
  map.animate();
}, TEXT_REFRESH_MS);

showNamedView();
live.start();
