// Strength and sheet: spec/v1/packets.md, section 4.3.

import { vote } from "./neighbours.js";

/**
 * @import { RunReader } from "./runs.js"
 * @import { Layer } from "./layer.js"
 */

/** The specification's `p.power`. @param {number} strength */
export function powerOf(strength) {
  return Math.min(strength >> 1, 7);
}

/** @param {RunReader} reader @param {Layer} layer */
export function readStrengths(reader, { levels, bounds, first, count }) {
  const element = reader.model.strength;
  const alphabet = bounds.mostStrength - bounds.leastStrength + 1;
  for (let k = 0; k < alphabet; k++) {
    element.own(0, k, k);
    element.own(1, k, bounds.leastStrength + k);
  }
  for (let i = 0; i < count; i++) levels.strength[first + i] = bounds.leastStrength + element.token(reader, alphabet);
  element.adapt();
}

/** @param {RunReader} reader @param {Layer} layer */
export function readSheetNumbers(reader, { scene, levels: { sheet }, first, count, near }) {
  const element = reader.model.sheet;
  const tally = new Int32Array(scene.sheets.length);
  for (let k = 0; k < tally.length; k++) element.own(0, k, k);
  for (let i = 0; i < count; i++) {
    near.tally(i, sheet, tally);
    for (let k = 0; k < tally.length; k++) element.own(1, k, Math.min(vote(tally[k]), 19) + 20 * Math.min(k, 2));
    const chosen = (sheet[first + i] = element.token(reader, tally.length));
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) if (sheet[near.rows[n]] === chosen) near.weights[n] *= 4;
  }
  element.adapt();
}
