// A scene's primitives as integers: spec/scene.md, section 1. Each field is a column, indexed by primitive.

const NO_ROWS = new Int32Array();

export class Levels {
  /** Rows past this are those of a packet that is being read, or was invalid. */
  count = 0;

  strength = NO_ROWS;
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

  // The traits, from which later packets take their contexts.
  x = NO_ROWS;
  y = NO_ROWS;
  form = NO_ROWS;
  aspectBin = NO_ROWS;
  angleBin = NO_ROWS;
  lengthBin = NO_ROWS;
  startBin = NO_ROWS;
  hue = [NO_ROWS, NO_ROWS, NO_ROWS];
  moving = NO_ROWS;

  /** Makes room for more rows, which are zero. @param {number} more */
  reserve(more) {
    if (this.count + more <= this.strength.length) return;
    const capacity = Math.max(this.count + more, 2 * this.strength.length);
    /** @param {Int32Array} column */
    const grown = (column) => {
      const longer = new Int32Array(capacity);
      longer.set(column);
      return longer;
    };
    for (const [name, field] of Object.entries(this)) {
      if (name !== "count") Object.assign(this, { [name]: Array.isArray(field) ? field.map(grown) : grown(field) });
    }
  }
}
