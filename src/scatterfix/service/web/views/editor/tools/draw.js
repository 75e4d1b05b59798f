// The tools that add things: shapes corner by corner, and points with one click.

import { distance, edgesOf } from "../../../map/geometry.js";
import { number } from "../../../ui/format.js";
import { KINDS } from "../items.js";
import { drawEdges, drawHandles } from "./handles.js";
import { snappingCursor } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */
/** @import { Kind } from "../items.js" */

const CLOSING_PX = 12;

/** @type {Record<Kind, string>} */
const HINTS = {
  outline: "Click each corner of the floor where receivers can be.",
  hole: "Click each corner of a pillar, desk or other place where no receiver can be.",
  wall: "Click along a wall that stands inside the outline.",
  zone: "Click each corner of the zone.",
  stairs: "Click each corner of the stairs or lift, where a receiver may change floor.",
  control: "Click a place whose latitude and longitude you know.",
  anchor: "Click where each tag hangs.",
  transmitter: "Click where a transmitter stands.",
};

/** @param {Editor} editor @param {Kind} kind @returns {Tool} */
export function drawingTool(editor, kind) {
  return KINDS[kind].leastPoints === 1 ? placeTool(editor, kind) : shapeTool(editor, kind);
}

/** @param {Editor} editor @param {Kind} kind
 * @param {{shift_hz: number}} [tone] That of a single new anchor. @returns {Tool} */
export function placeTool(editor, kind, tone) {
  const cursor = snappingCursor(editor, []);
  return {
    id: kind,
    hint: () =>
      tone ? `Click where the ${number(tone.shift_hz, 0, "Hz")} tag hangs.` : HINTS[kind],
    hover: cursor.move,
    tap(at) {
      if (tone || kind !== "anchor") editor.use();
      editor.add(kind, [cursor.move(at)], tone);
    },
    draw: cursor.draw,
  };
}

/** @param {Editor} editor @param {Kind} kind @returns {Tool} */
function shapeTool(editor, kind) {
  /** @type {Point[]} */
  const corners = [];
  const cursor = snappingCursor(editor, corners);
  const enough = () => corners.length >= KINDS[kind].leastPoints;

  function finish() {
    editor.use();
    editor.add(kind, corners);
  }

  return {
    id: kind,
    hint: () => (enough() ? "Click the next corner, or finish." : HINTS[kind]),
    finishAction: () => (enough() ? finish : null),
    back: () => corners.pop() !== undefined,
    hover: cursor.move,
    tap(at) {
      const isAt = (/** @type {Point | undefined} */ corner) =>
        corner && distance(corner, at) * editor.app.map.camera.pixelsPerM < CLOSING_PX;
      const closes = KINDS[kind].leastPoints === 3 && isAt(corners[0]);
      if (!closes && !isAt(corners.at(-1))) corners.push(cursor.move(at));
      else if (enough()) finish();
      editor.app.refresh();
    },
    draw(pen) {
      const path = cursor.at ? [...corners, cursor.at] : corners;
      if (KINDS[kind].leastPoints === 3) pen.polygon([path], { fill: "accent", alpha: 0.08 });
      drawEdges(pen, edgesOf(path, false));
      drawHandles(pen, path, corners.length);
    },
  };
}
