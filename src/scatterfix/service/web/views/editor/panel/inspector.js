// The selected item's name and numbers. Whatever a drag can do can be typed here.

import { between } from "../../../map/geometry.js";
import { button, hint, iconButton, numberField, row } from "../../../ui/controls.js";
import { h } from "../../../ui/dom.js";
import { COORDINATE } from "../../../ui/quantities.js";
import { KINDS } from "../items.js";
import { moved } from "../tools/snap.js";
import { properties } from "./properties.js";

/** @import { Editor } from "../editor.js" */
/** @import { Item } from "../items.js" */

/** @param {Editor} editor @param {Item} item */
export function inspector(editor, item) {
  const { title } = KINDS[item.kind];
  /** These buttons vanish with the inspector, so the keyboard focus moves to the map.
   * @param {() => void} act */
  const leaving = (act) => () => {
    act();
    editor.app.map.element.focus({ preventScroll: true });
  };
  return h(
    "section.inspector",
    { id: "inspector", tabindex: -1, "aria-label": `Selected ${title.toLowerCase()}` },
    h(
      "div.heading",
      {},
      h("h2", {}, title),
      iconButton(
        "trash",
        `Remove this ${title.toLowerCase()}`,
        leaving(() => editor.remove()),
      ),
      iconButton(
        "close",
        "Deselect",
        leaving(() => editor.select(null)),
      ),
    ),
    properties(editor, item),
    item.points.length === 1 ? row(coordinates(editor, item, 0)) : corners(editor, item),
  );
}

/** @param {Editor} editor @param {Item} item */
function corners(editor, item) {
  const { points } = item;
  const disabled = points.length <= KINDS[item.kind].leastPoints;
  const rows = points.map((_, corner) =>
    h(
      "li.row",
      { class: corner === editor.selection?.corner && "chosen" },
      coordinates(editor, item, corner),
      iconButton("minus", `Remove corner ${corner + 1}`, () => editor.remove(corner), { disabled }),
    ),
  );
  const middle = moved(between(points[points.length - 2], points[points.length - 1]), [0, 0]);
  return [
    h("ol.corners", {}, rows),
    button("Add a corner", () => editor.move(item, points.toSpliced(-1, 0, middle)), {
      icon: "plus",
    }),
    hint("Drag a corner to move it, or the dot on an edge to add one."),
  ];
}

/** @param {Editor} editor @param {Item} item @param {number} corner */
function coordinates(editor, item, corner) {
  return ["x", "y"].map((name, axis) => {
    const set = (/** @type {number} */ value) => {
      // The item as it is now: the other field may have changed it since this one was drawn.
      const { points } = editor.item ?? item;
      const point = /** @type {Point} */ (points[corner].with(axis, value));
      editor.move(item, points.with(corner, point));
    };
    const label = item.points.length > 1 ? `Corner ${corner + 1}, ${name} (m)` : null;
    return numberField(`${name} (m)`, item.points[corner][axis], COORDINATE, set, {
      "aria-label": label,
    });
  });
}
