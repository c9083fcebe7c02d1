// A scene as the pose shaders read it, in the rows of two textures: a record of 32-bit floats for each primitive, and
// the meshes' levels.

import { solutionSize } from "../decoder/field.js";
import { prepare, REST } from "../decoder/primitives.js";
import { stepOf } from "../decoder/sheet.js";

/**
 * @import { Scene } from "../decoder/scene.js"
 * @typedef {ReturnType<typeof packed>} Packed
 */

/** Of both textures. A texel is four floats of a record, or a node's two levels. */
export const RECORD_COLUMNS = 2048;
const ROW_FLOATS = 4 * RECORD_COLUMNS;

/** A record has the fields of REST, and then the field's solution. In texels. @param {Scene} scene */
function recordSize({ field }) {
  return Math.ceil((REST.size + (field ? solutionSize(field) : 0)) / 4);
}

/**
 * A longer copy of `records`, in which these rows are made anew.
 * @param {Float32Array} records @param {Scene} scene @param {import("../decoder/levels.js").Levels} levels
 * @param {Int32Array} rows
 */
export function withRows(records, scene, levels, rows) {
  const stride = 4 * recordSize(scene);
  const longer = new Float32Array(Math.ceil((levels.count * stride) / ROW_FLOATS) * ROW_FLOATS);
  longer.set(records);
  const { rest, solutions } = prepare(scene, levels, rows);
  const size = solutions.length / rows.length;
  rows.forEach((row, i) => {
    for (let k = 0; k < REST.size; k++) longer[row * stride + k] = rest[i * REST.size + k];
    for (let k = 0; k < size; k++) longer[row * stride + REST.size + k] = solutions[i * size + k];
  });
  return longer;
}

/**
 * All that drawing needs. The large parts are in two arrays, which a worker can hand over without a copy.
 * @param {Scene} scene @param {Float32Array} records
 */
export function packed(scene, records) {
  const moving = scene.sheets.flatMap(({ tiers }) => tiers.filter(({ stepIndex }) => stepIndex > 0));
  const texels = moving.reduce((sum, { levels }) => sum + levels.length / 2, 1);
  const levels = new Int16Array(2 * Math.ceil(texels / RECORD_COLUMNS) * RECORD_COLUMNS);
  let start = 0;
  const meshes = scene.sheets.map(({ tiers, ...lattice }) => {
    /** For each tier that moves: its columns and rows, its first texel, and its step. @type {number[]} */
    const extents = [];
    /** And its nodes' spacing, in those of the finest. @type {number[]} */
    const strides = [];
    tiers.forEach((tier, number) => {
      if (tier.stepIndex === 0) return;
      levels.set(tier.levels, 2 * start);
      extents.push(tier.columns, tier.rows, start, stepOf(tier));
      strides.push(2 ** number);
      start += tier.levels.length / 2;
    });
    return { ...lattice, extents, strides };
  });
  return { scene: { ...scene, sheets: [] }, meshes, levels, records, recordSize: recordSize(scene) };
}
