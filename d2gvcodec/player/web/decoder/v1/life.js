// Lives: spec/v1/packets.md, section 4.7.

import { ceilDivide, divide, halfOctaves, itemsWhere } from "../notation.js";
import { lastStart, lifeLength, SHORTER_LIVES } from "../quantiser.js";
import { binOf } from "./form.js";
import { clear, sumOf, vote } from "./neighbours.js";
import { powerOf } from "./strength.js";

/**
 * @import { Contexts, RunReader } from "./runs.js"
 * @import { Layer } from "./layer.js"
 */

const LENGTH_EDGES = [1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 128, 1024];
const WHOLE_LIFE = 13;
const START_BINS = 12;

/** @param {RunReader} reader @param {Layer} layer */
export function readLengths(reader, { scene, levels, first, count, near }) {
  const { strength, sheet, lengthBin } = levels;
  const tally = new Int32Array(WHOLE_LIFE + 1);
  /** @type {Contexts} */
  const contexts = (element, i) => {
    const p = first + i;
    clear(tally);
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      if (sheet[near.rows[n]] === sheet[p]) tally[lengthBin[near.rows[n]]] += near.weights[n];
    }
    element.shared(0, 2 * Math.min(halfOctaves(scene.sheets[sheet[p]].frames), 15) + Math.min(sheet[p], 1));
    element.shared(1, powerOf(strength[p]));
    element.shared(2, binOf(levels.form[p]));
    for (let k = 0; k < tally.length; k++) element.own(3, k, vote(tally[k]));
    element.shared(4, divide(16 * tally[WHOLE_LIFE], sumOf(tally) + 64));
  };
  const { values, bins } = reader.binned("length", tally.length, count, contexts, (bounds, i) => {
    const shorter = SHORTER_LIVES[strength[first + i]];
    const span = scene.sheets[sheet[first + i]].frames;
    for (let k = 0; k <= WHOLE_LIFE; k++) bounds[k] = shorter[Math.min(LENGTH_EDGES[k], span)];
    bounds[WHOLE_LIFE + 1] = bounds[WHOLE_LIFE] + 1;
  });
  levels.length.set(values, first);
  lengthBin.set(bins, first);
}

/** @param {RunReader} reader @param {Layer} layer */
export function readStarts(reader, { scene, levels, first, count, near }) {
  const { sheet, lengthBin, startBin } = levels;
  const short = itemsWhere(count, (i) => lengthBin[first + i] !== WHOLE_LIFE);
  const padded = new Int32Array(START_BINS + 2); // the tally, with a zero at each end
  /** @type {Contexts} */
  const contexts = (element, j) => {
    const i = short[j];
    const p = first + i;
    clear(padded);
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      const q = near.rows[n];
      if (sheet[q] !== sheet[p] || lengthBin[q] === WHOLE_LIFE) continue;
      padded[1 + startBin[q]] += near.weights[n] * (Math.abs(lengthBin[q] - lengthBin[p]) <= 2 ? 3 : 1);
    }
    const span = scene.sheets[sheet[p]].frames;
    element.shared(0, 2 * divide(8 * lifeLength(levels, p, span), span) + Math.min(sheet[p], 1));
    for (let k = 0; k < START_BINS; k++) {
      element.own(1, k, vote(padded[k + 1]));
      element.own(2, k, vote(padded[k] + 2 * padded[k + 1] + padded[k + 2]));
    }
  };
  const { values, bins } = reader.binned("start", START_BINS, short.length, contexts, (bounds, j) => {
    const p = first + short[j];
    const last = lastStart(levels, p, scene.sheets[sheet[p]].frames);
    bounds[0] = 0;
    for (let k = 0; k <= 10; k++) bounds[1 + k] = 1 + ceilDivide(k * (last - 1), 10);
    bounds[START_BINS] = last + 1;
  });
  short.forEach((i, j) => {
    levels.start[first + i] = values[j];
    startBin[first + i] = bins[j];
  });
}
