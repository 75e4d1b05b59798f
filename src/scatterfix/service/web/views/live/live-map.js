// The map of the present moment, which the live and signal views share.

import { distance } from "../../map/geometry.js";
import { drawDots } from "../../map/layers/dots.js";
import { drawPlan, extentOf } from "../../map/layers/plan.js";
import { toggle } from "../../ui/controls.js";
import { key, ramp } from "../../ui/legend.js";
import { statusBanner } from "./status-banner.js";

/** @import { App, View } from "../shell.js" */
/** @import { Receiver } from "../../live/receiver.js" */

const PICK_PX = 24;

/**
 * @param {App} app
 * @param {() => Receiver[]} shown
 * @param {boolean} likelihood Whether the heat map is on at first.
 * @returns {Pick<View, "scene" | "dock" | "legend" | "banner" | "followed">}
 */
export function liveMap(app, shown, likelihood) {
  const { live, map, pictures, refresh } = app;
  const onThisFloor = () => shown().filter(({ floor }) => floor === app.floor);
  const layers = { trails: true, likelihood, truth: true };
  const simulated = () => shown().some(({ errorM }) => errorM !== null);
  /** @param {keyof typeof layers} name @param {string} label */
  const layer = (name, label) =>
    toggle(label, layers[name], (on) => {
      layers[name] = on;
      refresh();
    });

  return {
    followed: () => live.selected,
    banner: () => statusBanner(live, shown()),
    dock: () => [
      layer("trails", "Trails"),
      layer("likelihood", "Likelihood"),
      simulated() && layer("truth", "Truth"),
    ],
    legend: () => [
      key("anchor", "Anchor"),
      key("circle", "95% circle"),
      simulated() && layers.truth && key("truth", "True position (simulated)"),
      layers.likelihood && live.selected && ramp("likelihood", "Less likely", "More"),
    ],
    scene: {
      extent: () => (live.site ? extentOf(live.site) : []),
      drawStill(pen) {
        if (!live.site) return;
        const { report, likelihood } = live.diagnosis ?? {};
        const isHere = (report?.heat?.floor ?? live.selected?.floor) === app.floor;
        const heat = layers.likelihood && isHere && !live.selected?.stale ? likelihood : null;
        drawPlan(pen, live.site, app.floor, { pictures, heat, flagged: live.flaggedAnchors });
      },
      drawMoving(pen) {
        const dots = onThisFloor().flatMap(
          (each) => each.dot(live.doubtsOf(each).length > 0) ?? [],
        );
        for (const dot of dots) {
          if (!layers.trails) dot.trail = [];
          if (!layers.truth) dot.truth = null;
        }
        drawDots(pen, dots);
        return shown().some(({ animating }) => animating);
      },
      tap(at) {
        const reachM = PICK_PX / map.camera.pixelsPerM;
        const hit = onThisFloor().find(({ fix }) => fix && distance([fix.x, fix.y], at) < reachM);
        if (hit) live.select(hit);
      },
    },
  };
}
