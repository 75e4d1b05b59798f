// The editor’s state: the draft, the selection and the active tool.
//
// An edit travels so: a tool changes the Draft; Saving has the service check it, and later sends it
// to PUT /api/v1/site, which writes the site file; each stage of the service sees the file change.

import { Draft } from "./draft.js";
import { itemsOf, KINDS } from "./items.js";
import { Planner } from "./planner.js";
import { Saving } from "./saving.js";
import { selectTool } from "./tools/select.js";

/** @import { App } from "../shell.js" */
/** @import { Scene } from "../../map/plan-map.js" */
/** @import { Pen } from "../../map/pen.js" */
/** @import { Ref } from "./items.js" */

/**
 * @typedef {object} ToolParts
 * @property {string} id
 * @property {() => string} [hint] What to do next.
 * @property {() => (() => void) | null} [finishAction] What ends the drawing, once it can end.
 * @property {() => boolean} [back] Takes back its last point, if it has one.
 * @property {(pen: Pen) => void} [draw]
 * @typedef {ToolParts & Pick<Scene, "tap" | "hover" | "grab" | "key">} Tool
 */

export class Editor {
  /** @type {(Ref & {corner?: number}) | null} */
  selection = null;
  /** @type {"site" | "planner"} */
  page = "site";

  /** @param {App} app @param {SiteFile} file */
  constructor(app, file) {
    this.app = app;
    this.draft = new Draft(file, () => {
      this.saving.checkSoon();
      this.planner.forecastSoon();
      app.refresh();
    });
    this.saving = new Saving(this.draft, app.refresh);
    this.planner = new Planner(this.draft, app.refresh);
    /** @type {Tool} */
    this.tool = selectTool(this);
  }

  get site() {
    return this.draft.site;
  }

  /** The selected item, if undo has not taken it away. */
  get item() {
    const { kind, index } = this.selection ?? {};
    return itemsOf(this.site).find((item) => item.kind === kind && item.index === index);
  }

  /** @param {Editor["selection"]} selection */
  select(selection) {
    this.selection = selection;
    this.app.refresh();
  }

  /** @param {Tool} tool */
  use(tool = selectTool(this)) {
    this.tool = tool;
    if (tool.id !== "select") this.selection = null;
    this.app.refresh();
  }

  /** @param {Editor["page"]} page */
  open(page) {
    this.page = page;
    this.planner.activate(page === "planner");
    this.select(null);
  }

  /** @param {Ref} ref @param {Point[]} points @param {unknown} [gesture] */
  put({ kind, index }, points, gesture) {
    this.app.map.suspendFitting();
    this.draft.change((site) => KINDS[kind].put(site, index, points), gesture);
  }

  /** Removes one corner if the item can spare it, and else the item. @param {number} [corner] */
  remove(corner) {
    const { item } = this;
    if (!item) return;
    if (corner !== undefined && item.points.length > KINDS[item.kind].leastPoints) {
      this.put(item, item.points.toSpliced(corner, 1));
      this.select(item);
    } else {
      this.draft.change((site) => KINDS[item.kind].remove(site, item.index));
      this.select(null);
    }
  }

  undo() {
    if (!this.tool.back?.()) this.draft.undo();
    this.app.refresh();
  }
}
