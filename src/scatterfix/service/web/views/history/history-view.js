// Where a receiver has been: its track on the map, with a player above it.

import { ROUGH_M } from "../../live/receiver.js";
import { drawDots } from "../../map/layers/dots.js";
import { drawPlan, extentOf } from "../../map/layers/plan.js";
import { floorOf } from "../../site/floors.js";
import { choiceField, iconButton, inputOf, row, toggle } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { dateAndTime } from "../../ui/format.js";
import { ramp } from "../../ui/legend.js";
import { series } from "../../ui/theme.js";
import { historyPanel } from "./history-panel.js";
import { HistoryQuery } from "./query.js";

/** @import { App, View } from "../shell.js" */
/** @import { Playback } from "./playback.js" */

const SPEEDS = ["1", "4", "16", "60", "600"];
const SCRUB_STEPS = 1000;

/** @param {App} app @returns {View} */
export function historyView(app) {
  const { live, pictures, refresh, refreshText } = app;
  const query = new HistoryQuery(refresh);
  const settings = { path: true, dwell: true, speed: "4" };
  const colour = () => live.receivers.get(query.receiver)?.colour ?? series(0);
  /** Fixes from before the site had floors are on its first. @param {FloorName} floor */
  const isShown = (floor) =>
    live.site && floorOf(live.site, floor) === floorOf(live.site, app.floor);
  /** @param {Partial<typeof settings>} changes */
  const set = (changes) => {
    Object.assign(settings, changes);
    refresh();
  };

  /** @param {Playback} playback */
  function player(playback) {
    const { playing, startMs, endMs, timeMs } = playback;
    const toggled = () => {
      playback.toggle();
      refresh();
    };
    const oninput = (/** @type {Event} */ event) => {
      playback.timeMs = startMs + (inputOf(event).valueAsNumber / SCRUB_STEPS) * (endMs - startMs);
      refresh();
    };
    return [
      iconButton(playing ? "pause" : "play", playing ? "Pause" : "Play", toggled, {
        class: "primary",
      }),
      h("input", {
        type: "range",
        max: SCRUB_STEPS,
        value: Math.round((SCRUB_STEPS * (timeMs - startMs)) / (endMs - startMs || 1)),
        "aria-label": "Moment",
        "aria-valuetext": dateAndTime(timeMs),
        oninput,
      }),
      h("time", {}, new Date(timeMs).toLocaleTimeString()),
      choiceField(
        "Speed",
        SPEEDS.map((speed) => [speed, `${speed}×`]),
        settings.speed,
        (speed) => set({ speed }),
      ),
    ];
  }

  return {
    id: "history",
    title: "History",
    enter: () => query.load({ receiver: live.selected?.id ?? query.receiver }),
    followed() {
      const fix = query.result?.playback.fix;
      const floor = fix?.status === "tracking" ? fix.floor : null;
      return query.result && { id: query.receiver, floor };
    },
    dock: () => query.result && player(query.result.playback),
    legend: () => query.result && settings.dwell && ramp("dwell", "Less time", "More"),
    panel: () =>
      live.site &&
      historyPanel(
        query,
        live.site,
        row(
          toggle("Heat map", settings.dwell, (dwell) => set({ dwell })),
          toggle("Whole path", settings.path, (path) => set({ path })),
        ),
      ),
    scene: {
      extent: () => (live.site ? extentOf(live.site) : []),
      drawStill(pen) {
        if (!live.site) return;
        const { heats = [], playback } = query.result ?? {};
        const [, heat] = [...heats].findLast(([floor]) => settings.dwell && isShown(floor)) ?? [];
        drawPlan(pen, live.site, app.floor, { pictures, heat });
        const stretches = playback?.stretches.filter(
          ({ floor }) => settings.path && isShown(floor),
        );
        const lines = stretches?.map(({ points }) => points) ?? [];
        pen.lines(lines, { stroke: colour(), width: 1.25, alpha: 0.55 });
      },
      drawMoving(pen) {
        const playback = query.result?.playback;
        if (!playback) return false;
        if (playback.playing) refreshText();
        playback.tick(Number(settings.speed));
        const { fix } = playback;
        if (fix?.status === "tracking" && isShown(fix.floor)) {
          const { trail } = playback;
          const dot = { label: query.receiver, colour: colour(), radiusM: fix.radius_95_m };
          const [at, floor, yawDeg] = [trail[trail.length - 1], fix.floor, fix.yaw_deg];
          const state = fix.radius_95_m > ROUGH_M ? "rough" : "tracking";
          drawDots(pen, [{ ...dot, trail, at, floor, yawDeg, state }]);
        }
        return playback.playing;
      },
    },
  };
}
