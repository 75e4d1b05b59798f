// What surrounds every view: the header, the tabs, the state of the connection and the map's buttons.

import { ZOOM_STEP } from "../map/gestures.js";
import { RULER_PX } from "../map/layers/axes.js";
import { empty, hint, iconButton } from "../ui/controls.js";
import { byId, h, render } from "../ui/dom.js";
import { icon } from "../ui/icons.js";

/** @import { LiveState } from "../live/live-state.js" */
/** @import { PlanMap, Scene } from "../map/plan-map.js" */
/** @import { FloorSwitch, Followed } from "./floor-switch.js" */
/** @import { Pictures } from "../map/pictures.js" */
/** @import { Children } from "../ui/dom.js" */
/** @import { IconName } from "../ui/icons.js" */

/**
 * @typedef {object} App
 * @property {LiveState} live
 * @property {PlanMap} map
 * @property {Pictures} pictures
 * @property {FloorSwitch} floors
 * @property {FloorName} floor The one that the map shows.
 * @property {() => void} refresh Draws the map and the panels again, at the next frame.
 * @property {() => void} refreshText Only the panels.
 */

/**
 * @typedef {object} View
 * @property {IconName} id Also its icon, and its place in the address.
 * @property {string} title
 * @property {Scene} scene
 * @property {() => Children} dock The bar above the map.
 * @property {() => Children} panel
 * @property {() => Site | undefined} [site] What it shows, if not the site in force.
 * @property {() => Followed | null} [followed] The receiver whose floor the map can follow.
 * @property {() => Children} [banner] A line over the top of the map.
 * @property {() => Children} [legend]
 * @property {() => string | null} [flag] Why its tab wants attention.
 * @property {() => void} [enter]
 * @property {() => void} [leave]
 */

const FLOOR_SWITCH_PX = 44;
const CONNECTION_WORDS = {
  connecting: "Connecting",
  live: "Connected",
  lost: "Reconnecting",
  locked: "Locked",
};

/** @param {App} app @param {View[]} views @param {View} view @param {() => void} switchTheme */
export function renderShell({ live, map, floors }, views, view, switchTheme) {
  const { site, connection } = live;
  const title = site ? `${site.name} · scatterfix` : "scatterfix";
  if (document.title !== title) document.title = title;
  document.body.dataset.view = view.id;
  const usable = site && connection !== "locked";
  const parts = {
    header: [
      h("img", { src: "static/icon.svg", alt: "", width: 28, height: 28 }),
      h("span.brand", {}, "scatterfix"),
      h("h1", {}, site?.name),
    ],
    tabs: views.map((each) => tab(each, each === view)),
    status: [
      h("span.connection", { class: connection, role: "status" }, CONNECTION_WORDS[connection]),
      iconButton("theme", "Switch between light and dark", switchTheme),
    ],
    zoom: [
      iconButton("plus", "Zoom in", () => map.zoom(ZOOM_STEP)),
      iconButton("minus", "Zoom out", () => map.zoom(1 / ZOOM_STEP)),
      iconButton("fit", "Fit the site", () => map.fit()),
    ],
    floors: usable && floors.buttons(view.site?.() ?? site, view.followed?.()),
    dock: usable && view.dock(),
    legend: usable && view.legend?.(),
    banner:
      connection === "lost"
        ? h("p.warning", {}, icon("warning"), "No connection to the service. Trying again…")
        : usable && view.banner?.(),
    // The view's own tag keeps one view's inputs from being reused by the next.
    panel: usable ? h(`${view.id}-view`, {}, view.panel()) : connection === "locked" && tokenForm(),
  };
  for (const [id, content] of Object.entries(parts)) render(byId(id), content);
  map.leaveRoomAtTop((parts.floors ? FLOOR_SWITCH_PX : 0) + (view.id === "edit" ? RULER_PX : 0));
}

/** @param {View} view @param {boolean} current */
function tab({ id, title, flag }, current) {
  const reason = flag?.();
  return h(
    "a",
    { href: `#${id}`, "aria-current": current ? "page" : null },
    icon(id),
    title,
    reason && h("span.flag", { role: "img", "aria-label": reason, title: reason }),
  );
}

/** The service answers `?token=` with a cookie. */
function tokenForm() {
  const onsubmit = (/** @type {SubmitEvent} */ event) => {
    event.preventDefault();
    const typed = String(new FormData(/** @type {HTMLFormElement} */ (event.target)).get("token"));
    const token = typed.trim().replace(/^.*[?&]token=/, "");
    location.assign(`./?${new URLSearchParams({ token })}${location.hash}`);
  };
  const input = h("input", { name: "token", type: "password", required: true });
  return empty(
    "info",
    "This service needs its token",
    hint("Open the link that scatterfix printed at its first start, or paste the token here."),
    h(
      "form.row",
      { onsubmit },
      h("label.field", {}, h("span", {}, "Token"), input),
      h("button.button.primary", {}, "Unlock"),
    ),
    hint("It is also in the file named “token” in the service’s data directory."),
  );
}
