// The origin, the x and y axes, and a ruler along the top and the left edge of the map.

import { number } from "../../ui/format.js";
import { multiples, roundStep } from "../../ui/ticks.js";

/** @import { Pen } from "../pen.js" */

const LEAST_TICK_PX = 64;
export const RULER_PX = 20;
const ARROW_PX = 44;

/** @param {Pen} pen */
export function drawAxes(pen) {
  const { camera } = pen;
  const [left, top] = camera.toPlan([0, 0]);
  const [right, bottom] = camera.toPlan([camera.width, camera.height]);
  const ink = { stroke: "axis", alpha: 0.4, dash: [6, 4] };
  pen.lines(
    [
      [
        [left, 0],
        [right, 0],
      ],
      [
        [0, bottom],
        [0, top],
      ],
    ],
    ink,
  );
}

/** Drawn over the plan, whose corner often lies on the origin. @param {Pen} pen */
export function drawOrigin(pen) {
  const reachM = ARROW_PX / pen.camera.pixelsPerM;
  pen.lines(
    [
      [
        [reachM, 0],
        [0, 0],
        [0, reachM],
      ],
    ],
    { stroke: "axis", width: 2 },
  );
  pen.marker(
    [reachM, 0],
    [
      [7, 0],
      [-2, 4],
      [-2, -4],
    ],
    { fill: "axis" },
  );
  pen.marker(
    [0, reachM],
    [
      [0, -7],
      [4, 2],
      [-4, 2],
    ],
    { fill: "axis" },
  );
  pen.circle([0, 0], 4, { fill: "floor", stroke: "axis", width: 2 });
  pen.labelBeside("0, 0", [0, 0], { ink: "axis", side: "below", gapPx: 5 });
  pen.labelBeside("x", [reachM, 0], { ink: "axis", side: "below", gapPx: 5 });
  pen.labelBeside("y", [0, reachM], { ink: "axis", side: "left", gapPx: 5 });
}

/** Keeps other labels out of the rulers' way. @param {Pen} pen */
export function reserveRulers({ space, camera }) {
  space.take([0, 0, camera.width, RULER_PX]);
  space.take([0, 0, RULER_PX, camera.height]);
}

/** @param {Pen} pen */
export function drawRulers(pen) {
  const { camera } = pen;
  const [left, top] = camera.toPlan([0, 0]);
  const [right, bottom] = camera.toPlan([camera.width, camera.height]);
  const [innerX, innerY] = camera.toPlan([RULER_PX, RULER_PX]);
  /** @type {Point[]} */
  const strips = [
    [left, top],
    [right, top],
    [right, innerY],
    [innerX, innerY],
    [innerX, bottom],
    [left, bottom],
  ];
  pen.polygon([strips], { fill: "surface", stroke: "line" });
  const roomPx = pen.widthOf(number(Math.max(-left, right, -bottom, top), 2)) + 16;
  const stepM = roundStep(Math.max(LEAST_TICK_PX, roomPx) / camera.pixelsPerM);
  const digits = Math.max(0, -Math.floor(Math.log10(stepM)));
  const tickM = 4 / camera.pixelsPerM;
  for (const x of multiples(stepM, innerX + 3 * tickM, right)) {
    pen.lines(
      [
        [
          [x, innerY],
          [x, innerY + tickM],
        ],
      ],
      { stroke: "muted" },
    );
    pen.label(number(x, digits), [x, top], { ink: "muted", offset: [0, 9] });
  }
  for (const y of multiples(stepM, bottom, innerY - 3 * tickM)) {
    pen.lines(
      [
        [
          [innerX, y],
          [innerX - tickM, y],
        ],
      ],
      { stroke: "muted" },
    );
    pen.uprightLabel(number(y, digits), [innerX - 2.8 * tickM, y], "muted");
  }
  pen.label("m", [left, top], { ink: "muted", offset: [10, 9] });
}
