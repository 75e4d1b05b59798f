// The tool that picks things, and drags them or their corners.

import { between, contains, distance, nearestOn } from "../../../map/geometry.js";
import { ARROWS } from "../../../map/gestures.js";
import { edgesOfItem } from "../items.js";
import { drawEdges, drawHandles } from "./handles.js";
import { moved, snapped } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */
/** @import { Item } from "../items.js" */
/** @import { Drag } from "../../../map/plan-map.js" */

const REACH_PX = matchMedia("(pointer: coarse)").matches ? 22 : 12;
const NUDGE_M = 0.1;
const FINE_NUDGE_M = 0.01;

/** @param {Editor} editor @returns {Tool} */
export function selectTool(editor) {
  const { camera } = editor.app.map;
  /** @param {Point} a @param {Point} b */
  const near = (a, b) => distance(a, b) * camera.pixelsPerM < REACH_PX;
  /** @param {Point[]} points @param {Point} at */
  const indexNear = (points, at) => points.findIndex((point) => near(point, at));
  /** @param {Item} item @param {Point} at */
  const touches = (item, at) =>
    indexNear(item.points, at) >= 0 || near(nearestOn(edgesOfItem(item), at), at);
  /** @param {Item} item @param {Point} at */
  const covers = ({ kind, points }, at) =>
    ["hole", "zone", "stairs"].includes(kind) && contains(points, at);

  /** Zones often share the outline's edges: there the outline wins, and zones are picked inside.
   * @param {Point} at */
  function itemAt(at) {
    const items = editor.items;
    return (
      items.find((item) => item.kind !== "zone" && touches(item, at)) ??
      items.find((item) => covers(item, at) || touches(item, at))
    );
  }

  /** @param {Item} item @param {Point[]} points @param {number} corner @returns {Drag} */
  function dragCorner(item, points, corner) {
    const others = editor.items.flatMap((other) =>
      other.points.filter((point) => point !== points[corner]),
    );
    const gesture = Symbol();
    editor.select({ ...item, corner });
    return (to) =>
      editor.move(item, points.with(corner, snapped(to, others, camera.pixelsPerM)), gesture);
  }

  /** @param {Item} item @param {Point} from @returns {Drag} */
  function dragWhole(item, from) {
    const gesture = Symbol();
    return (to) => {
      const by = snapped([to[0] - from[0], to[1] - from[1]], [], camera.pixelsPerM);
      const points = item.points.map((point) => moved(point, by));
      editor.move(item, points, gesture);
    };
  }

  return {
    id: "select",
    tap(at) {
      const { item } = editor;
      const corner = item ? indexNear(item.points, at) : -1;
      editor.select(item && corner >= 0 ? { ...item, corner } : (itemAt(at) ?? null));
    },
    grab(at) {
      const { item } = editor;
      const corner = item ? indexNear(item.points, at) : -1;
      if (item && corner >= 0) return dragCorner(item, item.points, corner);
      const edge = item ? indexNear(middlesOf(item), at) : -1;
      if (item && edge >= 0) {
        return dragCorner(item, item.points.toSpliced(edge + 1, 0, at), edge + 1);
      }
      const under = itemAt(at);
      if (under?.points.length === 1) return dragCorner(under, under.points, 0);
      // A shape moves only once it is selected, so that a drag across it can still pan the map.
      return item && (touches(item, at) || covers(item, at)) ? dragWhole(item, at) : undefined;
    },
    key({ key, shiftKey }) {
      const { item, selection } = editor;
      const arrow = ARROWS[key];
      if (!item || !arrow) return false;
      const stepM = shiftKey ? FINE_NUDGE_M : NUDGE_M;
      const points = item.points.map((point, index) =>
        index === (selection?.corner ?? index)
          ? moved(point, [arrow[0] * stepM, arrow[1] * stepM])
          : point,
      );
      editor.move(item, points, selection);
      return true;
    },
    draw(pen) {
      const { item, selection } = editor;
      if (!item) return;
      if (item.points.length === 1) {
        return pen.circle(item.points[0], 13, { stroke: "accent", width: 2.5 });
      }
      drawEdges(pen, edgesOfItem(item));
      for (const middle of middlesOf(item)) pen.circle(middle, 4, { fill: "accent" });
      drawHandles(pen, item.points, selection?.corner);
    },
  };
}

/** Dragging one of these makes a new corner. @param {Item} item */
function middlesOf(item) {
  return edgesOfItem(item).map(([a, b]) => between(a, b));
}
