// Which parts of the screen are taken, so that a label can be put where it hides nothing.

const CELL_PX = 3;

/** @typedef {[left: number, top: number, width: number, height: number]} Box */

export class LabelSpace {
  #columns = 0;
  #rows = 0;
  #taken = new Uint8Array();

  /** @param {number} widthPx @param {number} heightPx
   * @param {LabelSpace} [below] What is taken there is taken here too. */
  reset(widthPx, heightPx, below) {
    [this.#columns, this.#rows] = [widthPx, heightPx].map((side) => Math.ceil(side / CELL_PX));
    const size = this.#columns * this.#rows;
    if (this.#taken.length !== size) this.#taken = new Uint8Array(size);
    if (below && below.#taken.length === size) this.#taken.set(below.#taken);
    else this.#taken.fill(0);
  }

  /** Whether the box is wholly on the screen, and clear of all that is taken. @param {Box} box */
  isFree(box) {
    const [left, top, width, height] = box;
    const [right, bottom] = [this.#columns * CELL_PX, this.#rows * CELL_PX];
    if (left < 0 || top < 0 || left + width > right || top + height > bottom) return false;
    return this.#rowsOf(box).every((row) => !row.includes(1));
  }

  /** @param {Box} box */
  take(box) {
    for (const row of this.#rowsOf(box)) row.fill(1);
  }

  /** @param {Box} box */
  #rowsOf([left, top, width, height]) {
    const first = Math.max(0, Math.floor(left / CELL_PX));
    const end = Math.min(this.#columns, Math.ceil((left + width) / CELL_PX));
    const endRow = first < end ? Math.min(this.#rows, Math.ceil((top + height) / CELL_PX)) : 0;
    const rows = [];
    for (let row = Math.max(0, Math.floor(top / CELL_PX)); row < endRow; row++) {
      rows.push(this.#taken.subarray(row * this.#columns + first, row * this.#columns + end));
    }
    return rows;
  }
}
