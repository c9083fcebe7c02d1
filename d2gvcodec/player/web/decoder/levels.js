// A scene's primitives as integers: spec/scene.md, section 1. Each field is a column, indexed by primitive.

import { Corrections } from "./corrections.js";

export const NO_ROWS = new Int32Array();
const LEAST_CAPACITY = 1024;

export class Levels {
  /** Rows past this are those of a packet that is being read, or was invalid. */
  count = 0;
  corrections = new Corrections();

  strength = NO_ROWS;
  fineness = NO_ROWS;
  sheet = NO_ROWS;
  kind = NO_ROWS;
  scale = NO_ROWS;
  aspect = NO_ROWS;
  angle = NO_ROWS;
  centre = [NO_ROWS, NO_ROWS];
  length = NO_ROWS;
  start = NO_ROWS;
  colour = [NO_ROWS, NO_ROWS, NO_ROWS];
  /** The line across and along, the curve across and along, and the fade. */
  terms = [NO_ROWS, NO_ROWS, NO_ROWS, NO_ROWS, NO_ROWS];

  /** One more than the number of its latest correction, or 0. */
  latest = NO_ROWS;

  /** Makes room for more rows, which are zero. @param {number} more */
  reserve(more) {
    if (this.count + more <= this.strength.length) return;
    const capacity = Math.max(this.count + more, 2 * this.strength.length, LEAST_CAPACITY);
    /** @param {Int32Array} column */
    const grown = (column) => {
      const longer = new Int32Array(capacity);
      longer.set(column);
      return longer;
    };
    for (const [name, field] of Object.entries(this)) {
      // In place: `map` may give another kind of array, and the engine then drops its compiled parser.
      if (Array.isArray(field)) for (let i = 0; i < field.length; i++) field[i] = grown(field[i]);
      else if (field instanceof Int32Array) Object.assign(this, { [name]: grown(field) });
    }
  }
}
