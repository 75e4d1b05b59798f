// Loads the floor plan picture, and the tools that scale it and move it.

import { between, boundsOf, distance, edgesOf } from "../../../map/geometry.js";
import { send } from "../../../server/http.js";
import { ask, explain } from "../../../ui/dialog.js";
import { h } from "../../../ui/dom.js";
import { number } from "../../../ui/format.js";
import { drawHandles } from "./handles.js";
import { moved } from "./snap.js";

/** @import { Editor, Tool } from "../editor.js" */

const FIRST_WIDTH_M = 20; // until the scale is set

/** @param {Editor} editor @param {File} upload */
export async function loadPicture(editor, upload) {
  try {
    // The service hangs up on a larger upload, and browsers then hide its answer.
    const { max_image_bytes: limit } = editor.draft.file;
    if (upload.size > limit) {
      const most = number(limit / 2 ** 20, 0, "MB");
      throw new Error(`The picture is larger than ${most}. Save it smaller.`);
    }
    /** @type {{file: string}} */
    const { file } = await send("POST", "site/image", upload);
    const picture = editor.app.pictures.fetch(file);
    await picture.decode();
    const { outline } = editor.site.area;
    const { left, bottom, right } = boundsOf(outline.length > 0 ? outline : [[0, 0]]);
    const scale = Math.max(right - left, FIRST_WIDTH_M) / picture.naturalWidth;
    editor.draft.change((site) => {
      site.image = { file, metres_per_pixel: rounded(scale), origin: [left, bottom] };
    });
    editor.app.map.fit();
    editor.use(scaleTool(editor));
  } catch (error) {
    explain(`${upload.name} cannot be used`, error);
  }
}

/** @param {Editor} editor @returns {Tool} */
export function scaleTool(editor) {
  /** @type {Point[]} */
  const ends = [];
  /** @type {Point[]} */
  let cursor = [];

  async function measure() {
    const length = { name: "length", type: "number", step: "any", min: 0.01, max: 10_000 };
    const input = h("input", { ...length, required: true });
    const field = h("label.field", {}, h("span", {}, "Real distance (m)"), input);
    const answer = await ask("How far apart are these points?", field, ["Set the scale"]);
    editor.use();
    if (!answer) return;
    const factor = Number(answer.fields.get("length")) / distance(ends[0], ends[1]);
    editor.draft.change(({ image }) => {
      if (!image) return;
      image.metres_per_pixel = rounded(image.metres_per_pixel * factor);
      // Over a drawing, the first point stays where it is. Else the picture's corner does.
      const drawn = editor.site.area.outline.length > 0;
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
      const [origin, gesture] = [editor.site.image?.origin, Symbol()];
      editor.app.map.suspendFitting();
      return (to) =>
        editor.draft.change(({ image }) => {
          if (image && origin) image.origin = moved(origin, [to[0] - from[0], to[1] - from[1]]);
        }, gesture);
    },
  };
}

/** @param {number} metresPerPixel */
function rounded(metresPerPixel) {
  return Number(metresPerPixel.toPrecision(5));
}
