// Later changes to primitives, as integers: spec/scene.md, section 4.1.

import { exactPower } from "./notation.js";

export const DIRECTIONS = 13;
const LEAST_CAPACITY = 1024;

/** Each field is a column, indexed by correction. Those of one primitive are a chain, from its `latest` back. */
export class Corrections {
  /** It includes those of an invalid packet, which `packet` tells apart. */
  count = 0;
  packet = new Int16Array();
  fineness = new Int16Array();
  /** Of its primitive so far, up to 3. */
  times = new Int16Array();
  /** One more than the number of the correction before it, or 0. */
  previous = new Int32Array();
  /** [correction][direction] */
  levels = new Int16Array();

  /** Adds one whose fields are zero, and returns its number. */
  add() {
    if (this.count === this.packet.length) {
      const capacity = Math.max(2 * this.count, LEAST_CAPACITY);
      this.packet = copied(this.packet, new Int16Array(capacity));
      this.fineness = copied(this.fineness, new Int16Array(capacity));
      this.times = copied(this.times, new Int16Array(capacity));
      this.previous = copied(this.previous, new Int32Array(capacity));
      this.levels = copied(this.levels, new Int16Array(DIRECTIONS * capacity));
    }
    return this.count++;
  }
}

/** @template {Int16Array | Int32Array} T @param {T} from @param {T} to */
function copied(from, to) {
  to.set(from);
  return to;
}

/**
 * Adds up a primitive's corrections in the first packets. Returns whether it has any, and only then writes `moves`.
 * @param {import("./levels.js").Levels} levels @param {number} p @param {number} packets @param {Float64Array} moves
 */
export function sumMoves({ corrections, latest, fineness }, p, packets, moves) {
  let found = false;
  for (let c = latest[p] - 1; c >= 0; c = corrections.previous[c] - 1) {
    if (corrections.packet[c] >= packets) continue;
    const size = exactPower(fineness[p] - corrections.fineness[c]);
    for (let d = 0; d < DIRECTIONS; d++)
      moves[d] = (found ? moves[d] : 0) + size * corrections.levels[DIRECTIONS * c + d];
    found = true;
  }
  return found;
}
