// A scene's primitives as the pose shader reads them: a record of 32-bit floats for each, in the rows of a texture.

import { solutionSize } from "../decoder/field.js";
import { prepare, REST } from "../decoder/primitives.js";

/** @import { Scene } from "../decoder/scene.js" */

/** In texels, of four floats each. */
export const RECORD_COLUMNS = 2048;
const ROW_FLOATS = 4 * RECORD_COLUMNS;

/** A record has the fields of REST, and then the field's solution. In texels. @param {Scene} scene */
export function recordSize({ field }) {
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
