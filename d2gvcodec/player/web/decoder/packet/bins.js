// Where the bins of a primitive's binned values start: spec/packets.md, section 3.

import { ceilDivide } from "../notation.js";
import { aspectStep, LEAST_ASPECT, SHORTER_LIVES, scaleStep } from "../quantiser.js";
import { BINS } from "./values.js";

const LIFE_BIN_STARTS = [1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 45, 64, 128, 256];

/**
 * Makes each key's starts when they are first needed.
 * @param {number} keys @param {(key: number, bin: number) => number} startOf @returns {(key: number) => Int32Array}
 */
function table(keys, startOf, length = BINS) {
  const made = Array(keys).fill(null);
  /** @param {number} key */
  const make = (key) => new Int32Array(length).map((_, bin) => startOf(key, bin));
  return (key) => (made[key] ??= make(key));
}

/** By the number of sheets. */
export const sheetStarts = table(33, (sheets, k) => 1 + ceilDivide(k * (sheets - 1), BINS));
/** By `4 * strength + kind`. A layer's bounds reach past the last bin. */
export const scaleStarts = table(128, (key, k) => ceilDivide(128 * k, scaleStep(key >> 2, key & 3)), 21);
/** By strength. */
export const aspectStarts = table(32, (strength, k) => ceilDivide(LEAST_ASPECT + 128 * k, aspectStep(strength)));
/** By the number of angles. */
export const angleStarts = table(4097, (count, k) => ceilDivide(k * count, BINS));
/** By strength. */
export const lengthStarts = table(32, (strength, k) => SHORTER_LIVES[strength][LIFE_BIN_STARTS[k]]);
/** By the last start. */
export const startStarts = table(1024, (last, k) => 1 + ceilDivide((k - 1) * (last - 1), 14));
