// The editor's tools, the line that says what to do with one, and their keys.

import { button, iconButton } from "../../ui/controls.js";
import { h } from "../../ui/dom.js";
import { icon } from "../../ui/icons.js";
import { drawingTool } from "./tools/draw.js";
import { rulerTool } from "./tools/ruler.js";
import { selectTool } from "./tools/select.js";

/** @import { Editor } from "./editor.js" */

const TITLES = {
  select: "Select",
  outline: "Outline",
  hole: "Hole",
  wall: "Wall",
  zone: "Zone",
  stairs: "Stairs",
  anchor: "Anchor",
  transmitter: "Transmitter",
  control: "Control point",
  ruler: "Ruler",
};

/** @param {Editor} editor */
export function toolbar(editor) {
  const { draft } = editor;
  const ids = /** @type {(keyof typeof TITLES)[]} */ (Object.keys(TITLES));
  const tools = ids.map((id) => {
    if (id === "stairs" && editor.site.floors.length < 2) return null;
    const onclick = () => {
      if (id === "select" || id === "ruler")
        editor.use({ select: selectTool, ruler: rulerTool }[id](editor));
      else editor.use(drawingTool(editor, id));
      editor.app.map.element.focus();
    };
    return h(
      "button.tool",
      { "aria-pressed": editor.tool.id === id, onclick },
      icon(id),
      TITLES[id],
    );
  });
  return [
    h("div.tools", {}, tools),
    iconButton("undo", "Undo", () => editor.undo(), {
      "aria-disabled": !draft.canUndo && !editor.tool.back,
    }),
    iconButton("redo", "Redo", () => draft.redo(), { "aria-disabled": !draft.canRedo }),
  ];
}

/** @param {Editor} editor */
export function toolHint(editor) {
  const { hint, finishAction, back } = editor.tool;
  const finish = finishAction?.();
  return (
    hint &&
    h(
      "p",
      {},
      h("span", {}, hint()),
      finish && button("Finish", finish, { class: "primary" }),
      button(back ? "Cancel" : "Done", () => editor.use()),
    )
  );
}

/** Keys while the map has the focus. @param {Editor} editor @param {KeyboardEvent} event
 * @returns {boolean} Whether the key was used. */
export function onMapKey(editor, event) {
  const { tool, selection } = editor;
  if (event.key === "Enter") {
    tool.finishAction?.()?.();
  } else if (event.key === "Escape") {
    editor.use();
    editor.select(null);
  } else if (event.key === "Delete" || event.key === "Backspace") {
    if (!tool.back?.()) editor.remove(selection?.corner);
    editor.app.refresh();
  } else {
    return tool.key?.(event) ?? false;
  }
  return true;
}

/** Save, undo and redo, from anywhere in the editor. @param {Editor} editor
 * @param {KeyboardEvent} event */
export function onShortcut(editor, event) {
  if (!(event.ctrlKey || event.metaKey) || document.querySelector("dialog")) return;
  const key = event.key.toLowerCase();
  const field = event.target instanceof HTMLInputElement ? event.target : null;
  if (key === "s") {
    field?.blur(); // takes in what is being typed
    if (editor.draft.unsaved) editor.saving.save();
  } else if (field) return;
  else if (key === "y" || (key === "z" && event.shiftKey)) editor.draft.redo();
  else if (key === "z") editor.undo();
  else return;
  event.preventDefault();
}
