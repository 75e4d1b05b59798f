// The tool that measures between two points, and changes nothing.

import { distance, edgesOf } from "../../../map/geometry.js";
import { number } from "../../../ui/format.js";
import { drawEdges, drawHandles } from "./handles.js";
import { snappingCursor } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */

/** @param {Editor} editor @returns {Tool} */
export function rulerTool(editor) {
  /** @type {Point[]} */
  const ends = [];
  const cursor = snappingCursor(editor, ends);
  return {
    id: "ruler",
    hint() {
      if (ends.length < 2) return "Click two points to measure between them.";
      const [dx, dy] = [0, 1].map((axis) => number(ends[1][axis] - ends[0][axis], 2, "m"));
      return `${number(distance(ends[0], ends[1]), 2, "m")}: ${dx} in x, ${dy} in y`;
    },
    hover: cursor.move,
    tap(at) {
      if (ends.length === 2) ends.length = 0;
      ends.push(cursor.move(at));
      editor.app.refresh();
    },
    draw(pen) {
      const line = (cursor.at ? [...ends, cursor.at] : ends).slice(0, 2);
      drawEdges(pen, edgesOf(line, false));
      drawHandles(pen, ends);
      cursor.draw(pen);
    },
  };
}
