// Primitives at rest, grouping and top-K: spec/scene.md, section 4, and spec/drawing.md, section 1.

import { solutionSize, solverOf } from "./field.js";
import * as quantiser from "./quantiser.js";
import { itemsWhere } from "./runs.js";

/**
 * @import { Levels } from "./levels.js"
 * @import { Scene } from "./scene.js"
 * @typedef {{rest: Float64Array, solutions: Float32Array}} Primitives a record of each for each primitive
 */

/** Where each field lies in a record of `rest`. Vectors are x and then y. */
export const REST = /** @type {const} */ ({
  birth: 0,
  death: 1,
  sheet: 2,
  sigmaMax: 3,
  kind: 4,
  centre: 5,
  across: 7,
  along: 9,
  line: 11,
  curve: 13,
  colour: 15,
  fade: 18,
  size: 19,
});

/** The least `sigma_max` in the group, margin included. @param {import("./header.js").Header} header @param {number} w @param {number} h */
export function leastSigmaOf(header, w, h) {
  const ratio = Math.min(header.width / w, header.height / h);
  return ratio > 1 ? header.beta * ratio * (1 - 1e-6) : 0;
}

/** @param {Levels} levels @param {number} p */
function sigmaMax(levels, p) {
  return 2 ** (Math.max(quantiser.logAcross(levels, p), quantiser.logAlong(levels, p)) / 256);
}

/**
 * The rows of the first primitives of the group.
 * @param {Scene} scene @param {Levels} levels @param {number} leastSigma
 * @param {(size: number) => number} shareOf how many to keep of a group of this size
 */
export function top(scene, levels, leastSigma, shareOf) {
  const group = itemsWhere(levels.count, (p) => sigmaMax(levels, p) >= leastSigma);
  const wanted = shareOf(group.length);
  const ends = [0, ...scene.layerEnds.map((end) => group.findLastIndex((p) => p < end) + 1)];
  const start = Math.max(...ends.filter((end) => end <= wanted));
  const stop = Math.min(...ends.filter((end) => end >= wanted));
  return Int32Array.from({ length: wanted }, (_, i) =>
    i < start ? group[i] : group[start + Math.floor(((i - start) * (stop - start)) / (wanted - start))],
  );
}

/** @param {Scene} scene @param {Levels} levels @param {number} p @param {Float64Array} rest its record */
function dequantise(scene, levels, p, rest) {
  const sheet = scene.sheets[levels.sheet[p]];
  const length = quantiser.lifeLength(levels, p, sheet.frames);
  rest[REST.birth] = quantiser.birthOf(levels, p, sheet);
  rest[REST.death] = rest[REST.birth] + length;
  rest[REST.sheet] = levels.sheet[p];
  rest[REST.kind] = levels.kind[p];

  const sigmaAcross = 2 ** (quantiser.logAcross(levels, p) / 256);
  const sigmaAlong = 2 ** (quantiser.logAlong(levels, p) / 256);
  const angle = (Math.PI * levels.angle[p]) / quantiser.angleCount(levels, p);
  const [cos, sin] = [Math.cos(angle), Math.sin(angle)];
  rest[REST.sigmaMax] = Math.max(sigmaAcross, sigmaAlong);
  rest[REST.across] = sigmaAcross * cos;
  rest[REST.across + 1] = sigmaAcross * sin;
  rest[REST.along] = -sigmaAlong * sin;
  rest[REST.along + 1] = sigmaAlong * cos;

  const norm = Math.sqrt(Math.PI * sigmaAcross * sigmaAlong * length);
  for (let c = 0; c < 3; c++) {
    rest[REST.colour + c] = (levels.colour[c][p] * 2 ** ((c ? scene.chromaStep : scene.lumaStep) / 256)) / norm;
  }

  const { terms } = levels;
  const logNorm = quantiser.logNorm(levels.strength[p]);
  const stepAlong = 2 ** ((quantiser.PATH_STEP - logNorm) / 256);
  const stepAcross = stepAlong * 2 ** (-quantiser.SHARPNESS[levels.kind[p]] / 256);
  rest[REST.fade] = terms[4][p] * 2 ** (-logNorm / 256);
  for (let axis = 0; axis < 2; axis++) {
    const subpixels = levels.centre[axis][p] * quantiser.centreStep(levels, p, axis);
    rest[REST.centre + axis] = (axis ? scene.canvas.top : scene.canvas.left) + subpixels / quantiser.SUBPIXELS;
    const across = stepAcross * rest[REST.across + axis];
    const along = stepAlong * rest[REST.along + axis];
    rest[REST.line + axis] = terms[0][p] * across + terms[1][p] * along;
    rest[REST.curve + axis] = terms[2][p] * across + terms[3][p] * along;
  }
}

/** Dequantises some rows, and solves the field for them. @param {Scene} scene @param {Levels} levels @param {Int32Array} rows @returns {Primitives} */
export function prepare(scene, levels, rows) {
  const solve = scene.field && solverOf(scene.field);
  const size = scene.field ? solutionSize(scene.field) : 0;
  const rest = new Float64Array(rows.length * REST.size);
  const solutions = new Float32Array(rows.length * size);
  const record = new Float64Array(REST.size);
  rows.forEach((p, i) => {
    dequantise(scene, levels, p, record);
    rest.set(record, i * REST.size);
    solve?.(
      [(2 * record[REST.centre]) / scene.width - 1, (2 * record[REST.centre + 1]) / scene.height - 1],
      solutions.subarray(i * size, (i + 1) * size),
    );
  });
  return { rest, solutions };
}
