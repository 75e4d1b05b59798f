// The tools that scale the floor plan picture, and move it.

import { between, distance, edgesOf } from "../../../map/geometry.js";
import { askNumber } from "../../../ui/dialog.js";
import { DISTANCE } from "../../../ui/quantities.js";
import { drawHandles } from "./handles.js";
import { moved } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */

/** @param {Editor} editor @returns {Tool} */
export function scaleTool(editor) {
  /** @type {Point[]} */
  const ends = [];
  /** @type {Point[]} */
  let cursor = [];

  async function measure() {
    const question = "How far apart are these points?";
    const lengthM = await askNumber(question, "Real distance (m)", DISTANCE, "Set the scale");
    editor.use();
    if (lengthM === null) return;
    const factor = lengthM / distance(ends[0], ends[1]);
    editor.changePlan(({ image, floor }) => {
      if (!image) return;
      image.metres_per_pixel = roundedScale(image.metres_per_pixel * factor);
      // Over a drawing, the first point stays where it is. Else the picture's corner does.
      const drawn = floor.outline.length > 0;
      if (drawn) image.origin = moved(between(ends[0], image.origin, factor), [0, 0]);
    });
    editor.app.map.fit();
  }

  return {
    id: "scale",
    hint: () =>
      ends.length === 0
        ? "Set the scale: click one end of something whose length you know."
        : "Now click its other end.",
    back: () => ends.pop() !== undefined,
    hover(at) {
      cursor = [at];
      editor.app.map.animate();
    },
    tap(at) {
      if (ends.length === 0 || distance(ends[0], at) > 0) ends.push(at);
      if (ends.length === 2) measure();
      editor.app.refresh();
    },
    draw(pen) {
      const line = [...ends, ...cursor].slice(0, 2);
      pen.lines(edgesOf(line, false), { stroke: "accent", width: 2.5, dash: [6, 4] });
      drawHandles(pen, line);
    },
  };
}

/** @param {Editor} editor @returns {Tool} */
export function movePictureTool(editor) {
  return {
    id: "image",
    hint: () => "Drag the picture into place.",
    grab(from) {
      const [origin, gesture] = [editor.plan.image?.origin, Symbol()];
      editor.app.map.suspendFitting();
      return (to) =>
        editor.changePlan(({ image }) => {
          if (image && origin) image.origin = moved(origin, [to[0] - from[0], to[1] - from[1]]);
        }, gesture);
    },
  };
}

/** @param {number} metresPerPixel */
export function roundedScale(metresPerPixel) {
  return Number(metresPerPixel.toPrecision(6));
}
