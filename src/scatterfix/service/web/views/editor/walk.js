// Set-up by walking: the user stands at a tag and clicks its place, and a tone becomes its anchor.
//
// That is the strongest tone, as a rule. But a tag near the transmitter is loud everywhere, so the
// powers heard at each visit are kept, and tones are dealt to visits for the greatest sum of dB.
// Each tone counts once in that sum, so its own loudness cancels.

import { distance } from "../../map/geometry.js";
import { placeOf } from "../../map/layers/plan.js";
import { ask, explain, toast } from "../../ui/dialog.js";
import { h } from "../../ui/dom.js";
import { number } from "../../ui/format.js";
import { newAnchor } from "./items.js";
import { snappingCursor } from "./tools/snap.js";

/** @import { Editor, Tool } from "./editor.js" */
/** @typedef {{shiftHz: number, powerDb: number, snrDb: number | null}} Heard */

const CLOCK_ERROR = 0.03; // how far a tag may be from the shift that the site gives it
const DRIFT = 0.005; // and how far from where it was heard minutes ago
const SAME_PLACE_DB = 6; // a tone this close to its power at a visit may be heard from there again
const CLEAR_DB = 3; // a smaller lead may be fading
const SHARING_M = 15; // tags that are further apart, or on two floors, may share a shift
const PATIENCE_MS = 5000; // for a report, which comes once a second

export class Walk {
  listening = false;
  /** The height to give new anchors. @type {number | null} */
  heightM = null;
  /** What was heard at each anchor, by its id. @type {Map<string, Heard[]>} */
  #visits = new Map();

  /** @param {Editor} editor */
  constructor(editor) {
    this.editor = editor;
  }

  /** The selected receiver's tones by rising shift, each with its anchor in the draft. */
  get tones() {
    return this.#withAnchors(heardIn(this.editor.app.live.diagnosis?.report));
  }

  /** @returns {Tool} */
  tool() {
    const cursor = snappingCursor(this.editor, []);
    return {
      id: "walk",
      hint: () => {
        if (this.listening) return "Listening. Stay there…";
        const [top] = this.tones.sort((a, b) => b.powerDb - a.powerDb);
        const name = top && (top.anchor?.id ?? number(top.shiftHz, 0, "Hz"));
        return `Hold the antenna level with a tag, and click its place. ${name ? `Strongest: ${name}` : "None is heard."}`;
      },
      hover: cursor.move,
      tap: (at) => this.listening || this.#visit(cursor.move(at)),
      draw: cursor.draw,
    };
  }

  /** @param {Point} at */
  async #visit(at) {
    const { app, floor } = this.editor;
    this.listening = true;
    app.map.suspendFitting();
    app.refresh();
    // The last report may be from before the user stood still, and the next one is from after.
    const before = heardIn(app.live.diagnosis?.report);
    const next = await app.live.nextReport((report) => heardIn(report).length > 0, PATIENCE_MS);
    const after = heardIn(next);
    this.listening = false;
    app.refresh();
    const heard = after.map((tone) => ({
      ...tone,
      powerDb: Math.max(tone.powerDb, powerOf(before, tone.shiftHz)),
    }));
    if (heard.length > 0) return this.#place(at, floor, heard);
    const advice = "Check that the tag and the transmitter are on. The Signal view may say more.";
    return explain("No tone is heard", advice);
  }

  /** @param {Point} at @param {FloorName} floor @param {Heard[]} heard */
  async #place(at, floor, heard) {
    const { draft } = this.editor;
    const tones = this.#withAnchors(heard).sort((a, b) => b.powerDb - a.powerDb);
    const [free, second] = tones.filter(({ anchor }) => !anchor);
    const { anchor: owner, shiftHz, powerDb } = tones[0];
    const atOwnerDb = powerOf(this.#visits.get(owner?.id ?? "") ?? [], shiftHz);
    const isElsewhere = Number.isFinite(atOwnerDb) && Math.abs(atOwnerDb - powerDb) > SAME_PLACE_DB;
    const isNear =
      owner && this.editor.plan.anchors.includes(owner) && distance(placeOf(owner), at) < SHARING_M;
    let chosenHz = free?.shiftHz;
    if (owner && !(free && isElsewhere && isNear)) {
      const move = `Move ${owner.id} here`;
      const addFree = free && `Add the tag at ${number(free.shiftHz, 0, "Hz")}`;
      const share = !isNear && "Add a tag that shares its shift";
      const likeliestFirst = isElsewhere ? [addFree, share, move] : [move, addFree, share];
      const choices = likeliestFirst.flatMap((choice) => choice || []);
      const why = "If you stand at another tag, check that it is on, and hold the antenna nearer.";
      const title = `The strongest tone is that of ${owner.id}`;
      const answer = await ask(title, h("p", {}, why), choices);
      if (!answer) return;
      if (answer.choice === share) chosenHz = owner.shift_hz ?? shiftHz;
      if (answer.choice === move) {
        this.#visits.set(owner.id, heard);
        const place = { floor, x: at[0], y: at[1] };
        draft.change(({ anchors }) =>
          Object.assign(anchors.find(({ id }) => id === owner.id) ?? {}, place),
        );
        return;
      }
    }
    draft.change((site) => {
      const anchor = { ...newAnchor(site, floor, at), shift_hz: Math.round(chosenHz) };
      anchor.z = this.heightM ?? anchor.z;
      site.anchors.push(anchor);
      this.#visits.set(anchor.id, heard);
      const changed = this.#dealAgain(site.anchors).filter((id) => id !== anchor.id);
      const isClose = second && free.powerDb - second.powerDb < CLEAR_DB;
      const notes = [
        `${anchor.id} is the tag at ${number(anchor.shift_hz, 0, "Hz")}.`,
        changed.length > 0 && `This visit has corrected the tone of ${changed.join(" and ")}.`,
        isClose &&
          "Another tone was nearly as strong. If in doubt, undo and hold the antenna nearer.",
      ];
      toast(notes.filter(Boolean).join(" "));
    });
  }

  /** Swaps the shifts of visited anchors for as long as that clearly raises the sum of dB.
   * @param {Anchor[]} anchors @returns {string[]} The ids of those that changed. */
  #dealAgain(anchors) {
    const visited = anchors.filter(({ id }) => this.#visits.has(id));
    const before = visited.map(({ shift_hz }) => shift_hz);
    /** @param {Anchor} place @param {Anchor} tone */
    const db = (place, tone) => powerOf(this.#visits.get(place.id) ?? [], tone.shift_hz ?? 0);
    for (let swapped = true; swapped; ) {
      swapped = false;
      for (const a of visited) {
        for (const b of visited) {
          if (!(db(a, b) + db(b, a) > db(a, a) + db(b, b) + CLEAR_DB)) continue;
          [a.shift_hz, b.shift_hz, swapped] = [b.shift_hz, a.shift_hz, true];
        }
      }
    }
    return visited.filter(({ shift_hz }, index) => shift_hz !== before[index]).map(({ id }) => id);
  }

  /** An anchor owns the one tone nearest to its shift. @param {Heard[]} tones */
  #withAnchors(tones) {
    const owners = new Map(
      this.editor.site.anchors.map((anchor) => {
        const tolerance = this.#visits.has(anchor.id) ? DRIFT : CLOCK_ERROR;
        return [nearest(tones, anchor.shift_hz ?? 0, tolerance), anchor];
      }),
    );
    return tones.map((tone) => ({ ...tone, anchor: owners.get(tone) }));
  }
}

/** Each tone once, also where anchors share it. @param {Diagnostics | undefined} report @returns {Heard[]} */
function heardIn(report) {
  const tones = report ? [...report.anchors, ...report.unplaced] : [];
  const heard = tones.flatMap(({ shift_hz: shiftHz, power_db: powerDb, snr_db: snrDb }) =>
    shiftHz && powerDb !== null ? { shiftHz, powerDb, snrDb } : [],
  );
  const byShift = new Map(heard.map((tone) => [tone.shiftHz, tone]));
  return [...byShift.values()].sort((a, b) => a.shiftHz - b.shiftHz);
}

/** @param {Heard[]} tones @param {number} shiftHz @param {number} tolerance A share of the shift. */
function nearest(tones, shiftHz, tolerance) {
  const error = (/** @type {Heard} */ tone) => Math.abs(tone.shiftHz / shiftHz - 1);
  return tones.filter((tone) => error(tone) <= tolerance).sort((a, b) => error(a) - error(b))[0];
}

/** @param {Heard[]} tones @param {number} shiftHz */
function powerOf(tones, shiftHz) {
  return nearest(tones, shiftHz, DRIFT)?.powerDb ?? -Infinity;
}
