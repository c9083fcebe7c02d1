// Neighbours among the earlier primitives: spec/v1/packets.md, section 4.2.

import { divide, halfOctaves } from "../notation.js";

const EACH_SIDE = 3;
const MOST_NEIGHBOURS = 3 * 2 * EACH_SIDE;

/** @param {number} weight */
export function vote(weight) {
  return halfOctaves(weight >> 2);
}

/** @param {number} lean @param {number} weight */
export function leaning(lean, weight) {
  return 8 + divide(16 * lean + weight + 64, 2 * weight + 128);
}

/**
 * A stable counting sort of rows by `column[q] >> shift`. Those with the key `k` end up at `starts[k]`.
 * @param {Int32Array} rows @param {Int32Array} column @param {number} shift @param {number} keys
 */
function sortBy(rows, column, shift, keys) {
  const starts = new Int32Array(keys + 2);
  for (let i = 0; i < rows.length; i++) starts[(column[rows[i]] >> shift) + 2]++;
  for (let key = 2; key < starts.length; key++) starts[key] += starts[key - 1];
  const sorted = new Int32Array(rows.length);
  for (let i = 0; i < rows.length; i++) sorted[starts[(column[rows[i]] >> shift) + 1]++] = rows[i];
  return { sorted, starts };
}

/**
 * Item `i`'s neighbours are `rows[n]`, with `weights[n]`, for `n` from `starts[i]` up to `starts[i + 1]`.
 * Those of weight 0 are left out, since they add nothing to any context.
 */
export class Neighbours {
  /** @param {import("./levels.js").Levels} levels @param {import("./layer.js").Bounds} bounds @param {Int32Array} cells */
  constructor({ x, y, count }, { cell, octaves, rows, columns }, cells) {
    this.starts = new Int32Array(cells.length + 1);
    this.rows = new Int32Array(count ? MOST_NEIGHBOURS * cells.length : 0);
    this.weights = new Int16Array(this.rows.length);

    const earlier = new Int32Array(count);
    for (let q = 0; q < count; q++) earlier[q] = q;
    const { sorted, starts: lines } = sortBy(sortBy(earlier, x, 0, columns * cell).sorted, y, octaves, rows);
    const area = cell * cell;
    let n = 0;
    for (let i = 0; i < cells.length; i++) {
      const row = divide(cells[i], columns);
      const middleX = (cells[i] - row * columns) * cell + (cell >> 1);
      const middleY = row * cell + (cell >> 1);
      for (let line = Math.max(row - 1, 0); line < Math.min(row + 2, rows); line++) {
        let place = lines[line];
        for (let high = lines[line + 1]; place < high; ) {
          const half = (place + high) >> 1;
          if (x[sorted[half]] < middleX) place = half + 1;
          else high = half;
        }
        const end = Math.min(place + EACH_SIDE, lines[line + 1]);
        for (let at = Math.max(place - EACH_SIDE, lines[line]); at < end; at++) {
          const q = sorted[at];
          const dx = x[q] - middleX;
          const dy = y[q] - middleY;
          const weight = divide(256 * area, area + 3 * (dx * dx + dy * dy));
          if (weight === 0) continue;
          this.rows[n] = q;
          this.weights[n++] = weight;
        }
      }
      this.starts[i + 1] = n;
    }
  }

  /** @param {number} i */
  total(i) {
    let sum = 0;
    for (let n = this.starts[i]; n < this.starts[i + 1]; n++) sum += this.weights[n];
    return sum;
  }

  /** The weighted sum of a trait. @param {number} i @param {Int32Array} trait */
  sum(i, trait) {
    let sum = 0;
    for (let n = this.starts[i]; n < this.starts[i + 1]; n++) sum += trait[this.rows[n]] * this.weights[n];
    return sum;
  }

  /** The weight of the neighbours whose trait is not 0. @param {number} i @param {Int32Array} trait */
  having(i, trait) {
    let sum = 0;
    for (let n = this.starts[i]; n < this.starts[i + 1]; n++) if (trait[this.rows[n]]) sum += this.weights[n];
    return sum;
  }

  /** Writes the weight of each value of a trait. @param {number} i @param {Int32Array} trait @param {Int32Array} tally */
  tally(i, trait, tally) {
    clear(tally);
    for (let n = this.starts[i]; n < this.starts[i + 1]; n++) tally[trait[this.rows[n]]] += this.weights[n];
  }
}

/** For a short tally, this is faster than `fill`. @param {Int32Array} tally */
export function clear(tally) {
  for (let k = 0; k < tally.length; k++) tally[k] = 0;
}

/** @param {Int32Array} tally */
export function sumOf(tally) {
  let sum = 0;
  for (let k = 0; k < tally.length; k++) sum += tally[k];
  return sum;
}
