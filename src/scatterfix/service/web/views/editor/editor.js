// The editor’s state: the draft, the selection and the active tool.
//
// An edit travels so: a tool changes the Draft; Saving has the service check it, and later sends it
// to PUT /api/v1/site, which writes the site file; each stage of the service sees the file change.

import { planOf } from "../../site/floors.js";
import { Draft } from "./draft.js";
import { entryOf, itemsOf, KINDS, removeItem } from "./items.js";
import { Planner } from "./planner.js";
import { Saving } from "./saving.js";
import { selectTool } from "./tools/select.js";
import { Walk } from "./walk.js";

/** @import { App } from "../shell.js" */
/** @import { Scene } from "../../map/plan-map.js" */
/** @import { Pen } from "../../map/pen.js" */
/** @import { FloorPlan } from "../../site/floors.js" */
/** @import { Kind, Ref } from "./items.js" */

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
  /** @type {"site" | "walk" | "planner"} */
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
    this.planner = new Planner(this.draft, () => this.floor, app.refresh);
    this.walk = new Walk(this);
    /** @type {Tool} */
    this.tool = selectTool(this);
  }

  get site() {
    return this.draft.site;
  }

  get floor() {
    return this.app.floors.shown(this.site);
  }

  /** The draft's floor that the map shows. */
  get plan() {
    return planOf(this.site, this.floor);
  }

  get items() {
    return itemsOf(this.site, this.floor);
  }

  /** The selected item, unless undo or another floor has taken it away. */
  get item() {
    const { kind, floor, index } = this.selection ?? {};
    if (floor !== this.floor) return undefined;
    return this.items.find((item) => item.kind === kind && item.index === index);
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
    if (page === "walk" && this.plan.floor.outline.length > 0) this.use(this.walk.tool());
    else if (this.tool.id === "walk") this.use();
    this.select(null);
  }

  /** @param {(plan: FloorPlan, site: Site) => void} edit Changes a copy of the floor that is shown.
   * @param {unknown} [gesture] */
  changePlan(edit, gesture) {
    const { floor } = this;
    this.draft.change((site) => edit(planOf(site, floor), site), gesture);
  }

  /** Adds an item to the floor that is shown, and selects it. @param {Kind} kind
   * @param {Point[]} points @param {object} [values] For its other keys. */
  add(kind, points, values) {
    const { floor } = this;
    const ref = { kind, floor, index: 0 };
    this.app.map.suspendFitting();
    this.draft.change((site) => {
      KINDS[kind].add(site, floor, points);
      ref.index = KINDS[kind].list(planOf(site, floor)).length - 1;
      Object.assign(entryOf(site, ref)?.data ?? {}, values);
    });
    this.select(ref);
  }

  /** @param {Ref} ref @param {Point[]} points @param {unknown} [gesture] */
  move(ref, points, gesture) {
    this.app.map.suspendFitting();
    this.draft.change((site) => entryOf(site, ref)?.move(points), gesture);
  }

  /** Removes one corner if the item can spare it, and else the item. @param {number} [corner] */
  remove(corner) {
    const { item } = this;
    if (!item) return;
    if (corner !== undefined && item.points.length > KINDS[item.kind].leastPoints) {
      this.move(item, item.points.toSpliced(corner, 1));
      this.select(item);
    } else {
      this.draft.change((site) => removeItem(site, item));
      this.select(null);
    }
  }

  undo() {
    if (!this.tool.back?.()) this.draft.undo();
    this.app.refresh();
  }
}
