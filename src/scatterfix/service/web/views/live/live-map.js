// The map of the present moment, which the live and signal views share.

import { distance } from "../../map/geometry.js";
import { drawDots } from "../../map/layers/dots.js";
import { drawPlan, extentOf } from "../../map/layers/plan.js";
import { toggle } from "../../ui/controls.js";
import { key, ramp } from "../../ui/legend.js";

/** @import { App, View } from "../shell.js" */
/** @import { Receiver } from "../../live/receiver.js" */

const PICK_PX = 24;

/**
 * @param {App} app
 * @param {() => Receiver[]} shown
 * @param {boolean} likelihood Whether the heat map is on at first.
 * @returns {Pick<View, "scene" | "dock" | "legend">}
 */
export function liveMap({ live, map, pictures, refresh }, shown, likelihood) {
  const layers = { trails: true, likelihood, truth: true };
  const simulated = () => shown().some(({ errorM }) => errorM !== null);
  /** @param {keyof typeof layers} name @param {string} label */
  const layer = (name, label) =>
    toggle(label, layers[name], (on) => {
      layers[name] = on;
      refresh();
    });

  return {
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
        const showHeat = layers.likelihood && !live.selected?.stale;
        drawPlan(pen, live.site, {
          picture: pictures.of(live.site),
          heat: showHeat ? live.diagnosis?.likelihood : null,
          flagged: new Set(live.notices.flatMap(({ anchor }) => anchor ?? [])),
        });
      },
      drawMoving(pen) {
        const dots = shown().flatMap((receiver) => receiver.dot() ?? []);
        for (const dot of dots) {
          if (!layers.trails) dot.trail = [];
          if (!layers.truth) dot.truth = null;
        }
        drawDots(pen, dots);
        return shown().some(({ animating }) => animating);
      },
      tap(at) {
        const reachM = PICK_PX / map.camera.pixelsPerM;
        const hit = shown().find(({ fix }) => fix && distance([fix.x, fix.y], at) < reachM);
        if (hit) live.select(hit);
      },
    },
  };
}
