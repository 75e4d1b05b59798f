// The tools that add things: shapes corner by corner, and anchors or the carrier with one click.

import { distance, edgesOf } from "../../../map/geometry.js";
import { drawAnchor } from "../../../map/layers/plan.js";
import { number } from "../../../ui/format.js";
import { itemsOf, KINDS, nextOf } from "../items.js";
import { drawEdges, drawHandles } from "./handles.js";
import { snapped } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */
/** @import { Kind } from "../items.js" */

const CLOSING_PX = 12;

/** @type {Record<Kind, string>} */
const HINTS = {
  outline: "Click each corner of the floor where receivers can be.",
  hole: "Click each corner of a pillar, desk or other place where no receiver can be.",
  wall: "Click along a wall that stands inside the outline.",
  zone: "Click each corner of the zone.",
  anchor: "Click where each tag hangs.",
  transmitter: "Click where the carrier’s transmitter stands.",
};

/** @param {Editor} editor @param {Kind} kind @returns {Tool} */
export function drawingTool(editor, kind) {
  return KINDS[kind].leastPoints === 1 ? placeTool(editor, kind) : shapeTool(editor, kind);
}

/** @param {Editor} editor @param {Kind} kind
 * @param {number} [shiftHz] The tone that a single new anchor is for. @returns {Tool} */
export function placeTool(editor, kind, shiftHz) {
  const cursor = snappingCursor(editor, []);
  return {
    id: kind,
    hint: () => (shiftHz ? `Click where the ${number(shiftHz, 0, "Hz")} tag hangs.` : HINTS[kind]),
    hover: cursor.move,
    tap(at) {
      const ref = nextOf(editor.site, kind);
      const gesture = Symbol();
      editor.put(ref, [cursor.move(at)], gesture);
      if (shiftHz) {
        const tune = (/** @type {Site} */ site) =>
          Object.assign(site.anchors[ref.index], { shift_hz: shiftHz });
        editor.draft.change(tune, gesture);
      }
      if (shiftHz || kind === "transmitter") editor.use();
      editor.select(ref);
    },
    draw: (pen) => cursor.at && drawAnchor(pen, cursor.at, { stroke: "accent", width: 2 }),
  };
}

/** @param {Editor} editor @param {Kind} kind @returns {Tool} */
function shapeTool(editor, kind) {
  /** @type {Point[]} */
  const corners = [];
  const cursor = snappingCursor(editor, corners);
  const enough = () => corners.length >= KINDS[kind].leastPoints;

  function finish() {
    const ref = nextOf(editor.site, kind);
    editor.put(ref, corners);
    editor.use();
    editor.select(ref);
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

/** Where a click would land. @param {Editor} editor @param {Point[]} drawn */
function snappingCursor(editor, drawn) {
  const { map } = editor.app;
  const cursor = {
    /** @type {Point | null} */
    at: null,
    /** @param {Point} to */
    move: (to) => {
      const corners = [...drawn, ...itemsOf(editor.site).flatMap(({ points }) => points)];
      cursor.at = snapped(to, corners, map.camera.pixelsPerM);
      map.animate();
      return cursor.at;
    },
  };
  return cursor;
}
