// Where a packet's primitives are: spec/packets.md, sections 2.2 to 2.4.

import { require } from "../errors.js";
import { ITEM_WORK, MOST_PRIMITIVES, MOST_PRIMITIVES_IN_A_FIELD } from "../limits.js";
import { divide, halfOctaves, power } from "../notation.js";
import { readPrimitive } from "./primitive.js";

/** @import { Gop } from "./reader.js" */

/** @param {Gop} gop */
function readHead({ reader, layer: last, places }) {
  const mostStrength = last.mostStrength + reader.change("head", 7);
  require(mostStrength >= 0 && mostStrength <= 31);
  const leastStrength = mostStrength - reader.head(8, mostStrength);
  const same = Number(mostStrength === last.mostStrength);
  const mostForm = (same && last.leastForm > 0 ? last.leastForm - 1 : 59) + reader.change("head", 9 + same);
  require(mostForm >= 0 && mostForm <= 59);
  const leastForm = reader.head(11 + same, mostForm);
  const amount = last.amount + reader.change("head", 13);
  const leaf = last.leaf + reader.change("head", 14);
  require(amount >= 0 && amount <= 44 && leaf >= places.grain && leaf <= places.top);
  return { mostStrength, leastStrength, mostForm, leastForm, amount, leaf };
}

/** @param {Gop} gop */
export function readLayer(gop) {
  const { reader, levels, places } = gop;
  const { canvas, field } = gop.scene;
  gop.layer = readHead(gop);
  const expected = power(128 * gop.layer.amount);
  let level = gop.layer.leaf;
  while (places.cellsAt(level).rows * places.cellsAt(level).columns > 2 * expected) level++;
  const cells = places.cellsAt(level);
  const { rows, columns, stride, counts } = cells;
  const density = halfOctaves(divide(16 * expected, rows * columns));
  const factor = divide(expected * 2 ** 16, levels.count + (expected >> 1) + 1);
  const informed = Math.min(halfOctaves(divide(4 * levels.count, expected)) >> 1, 3);
  const most = field ? MOST_PRIMITIVES_IN_A_FIELD : MOST_PRIMITIVES;
  gop.spend(rows * columns);
  for (let row = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++) {
      const at = cells.at(row, column);
      const near = across(counts, at - stride) + 2 * across(counts, at) + across(counts, at + stride);
      const own = Math.min(halfOctaves(divide(counts[at] * factor, 2 ** 12)), 19);
      const around = Math.min(halfOctaves(divide(near * factor, 2 ** 15)), 23);
      const cut = (column + 1) << level > canvas.width || (row + 1) << level > canvas.height ? 1 : 0;
      places.goTo(column << level, row << level);
      const element = reader.of(
        reader.elements.count,
        0,
        4 * (2 * density + cut) + informed,
        4 * own + informed,
        4 * around + informed,
      );
      const count = reader.magnitude(element, MOST_PRIMITIVES);
      if (count === 0) continue;
      gop.spend(count * ITEM_WORK);
      require(levels.count + count <= most);
      levels.reserve(count);
      readCell(gop, level, row, column, count);
    }
  }
}

/** @param {Int32Array} counts @param {number} at */
function across(counts, at) {
  return counts[at - 1] + 2 * counts[at] + counts[at + 1];
}

/** @param {Gop} gop @param {number} level @param {number} row @param {number} column @param {number} count at least 1 */
function readCell(gop, level, row, column, count) {
  if (level === gop.layer.leaf) {
    for (let i = 0; i < count; i++) readPrimitive(gop, column << level, row << level);
    return;
  }
  const cells = gop.places.cellsAt(level - 1);
  const { stride, counts } = cells;
  const shape = 2 * Math.min(level - 1 - gop.places.grain, 3);
  const r = 2 * row;
  const c = 2 * column;
  let at = cells.at(r, c);
  let upper = count;
  if (r + 1 < cells.rows) {
    const first = halfCrowd(counts, at, at - stride);
    upper = readSplit(gop.reader, count, shape, first, halfCrowd(counts, at + stride, at + 2 * stride));
  }
  for (let down = 0; down < 2; down++, at += stride) {
    const part = down === 0 ? upper : count - upper;
    let left = part;
    if (part > 0 && c + 1 < cells.columns) {
      const first = quarterCrowd(counts, stride, at, at - 1);
      left = readSplit(gop.reader, part, shape + 1, first, quarterCrowd(counts, stride, at + 1, at + 2));
    }
    if (left > 0) readCell(gop, level - 1, r + down, c, left);
    if (left < part) readCell(gop, level - 1, r + down, c + 1, part - left);
  }
}

/** @param {Int32Array} counts @param {number} at @param {number} outer */
function halfCrowd(counts, at, outer) {
  return 3 * (counts[at] + counts[at + 1]) + counts[at - 1] + counts[at + 2] + counts[outer] + counts[outer + 1];
}

/** @param {Int32Array} counts @param {number} stride @param {number} at @param {number} outer */
function quarterCrowd(counts, stride, at, outer) {
  return 3 * counts[at] + counts[outer] + counts[at - stride] + counts[at + stride];
}

/**
 * How many lie in the first half.
 * @param {Gop["reader"]} reader @param {number} count @param {number} shape @param {number} first @param {number} second
 */
function readSplit(reader, count, shape, first, second) {
  if (count > 16) return reader.number(0, count);
  const { side, split } = reader.elements;
  const lean = ((32 * (first + 1)) / (first + second + 2)) | 0;
  if (count === 1) return reader.bit(reader.of(side, 0, 8 * lean + Math.min(halfOctaves(first + second) >> 1, 7)));
  return reader.magnitude(reader.of(split, 0, 8 * count + shape, 32 * Math.min(count - 2, 5) + lean), count);
}
