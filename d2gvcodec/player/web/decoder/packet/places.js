// Cells and regions: spec/packets.md, section 2.1.

import { require } from "../errors.js";
import { MOST_GRAINS } from "../limits.js";
import { ceilDivide } from "../notation.js";

/** The primitives so far in each cell of one level. A border of zeros, two wide at the far sides, saves tests for edges. */
export class Cells {
  /** @param {number} rows @param {number} columns */
  constructor(rows, columns) {
    this.rows = rows;
    this.columns = columns;
    this.stride = columns + 3;
    this.counts = new Int32Array((rows + 3) * this.stride);
  }

  /** @param {number} row @param {number} column */
  at(row, column) {
    return Math.imul(row + 1, this.stride) + column + 1;
  }
}

export class Places {
  /** By level, from the grain to the top. @type {Cells[]} */
  #cells = [];
  #model;
  #wide;
  #wideColumns;
  #narrow;
  #narrowColumns;

  /** @param {import("./model.js").Model} model @param {{width: number, height: number}} canvas @param {number} grain */
  constructor(model, { width, height }, grain) {
    let [rows, columns] = [ceilDivide(height, 1 << grain), ceilDivide(width, 1 << grain)];
    require(rows * columns <= MOST_GRAINS);
    this.#model = model;
    this.#wideColumns = ceilDivide(columns + 6, 16);
    this.#narrowColumns = ceilDivide(columns, 4);
    this.#wide = model.addRegions(ceilDivide(rows + 6, 16) * this.#wideColumns);
    this.#narrow = model.addRegions(ceilDivide(rows, 4) * this.#narrowColumns);
    this.#cells.push(new Cells(rows, columns));
    while (rows * columns > 1) {
      [rows, columns] = [(rows + 1) >> 1, (columns + 1) >> 1];
      this.#cells.push(new Cells(rows, columns));
    }
    this.grain = grain;
    this.top = grain + this.#cells.length - 1;
  }

  /** @param {number} level */
  cellsAt(level) {
    return this.#cells[level - this.grain];
  }

  /** Gives the model the regions of a place. @param {number} x @param {number} y */
  goTo(x, y) {
    const model = this.#model;
    const row = y >> this.grain;
    const column = x >> this.grain;
    model.wide = this.#wide + (((row + 6) >> 4) * this.#wideColumns + ((column + 6) >> 4)) * model.regionSize;
    model.narrow = this.#narrow + ((row >> 2) * this.#narrowColumns + (column >> 2)) * model.regionSize;
  }

  /** Counts a primitive at every level. @param {number} x @param {number} y */
  add(x, y) {
    for (let i = 0, level = this.grain; level <= this.top; i++, level++) {
      const cells = this.#cells[i];
      cells.counts[cells.at(y >> level, x >> level)]++;
    }
  }
}
