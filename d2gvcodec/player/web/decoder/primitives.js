// Primitives at rest, grouping and top-K: spec/scene.md, section 4, and spec/drawing.md, section 1.

import { DIRECTIONS, sumMoves } from "./corrections.js";
import { solutionSize, solverOf } from "./field.js";
import { clamp, exactPower, itemsWhere } from "./notation.js";
import * as quantiser from "./quantiser.js";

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

const MOST_STRETCH = 1.5;

const colourUnits = new Float64Array(3); // of the primitive that was last dequantised
const moves = new Float64Array(DIRECTIONS);

/** The least `sigma_max` in the group, margin included. @param {import("./header.js").Header} header @param {number} w @param {number} h */
export function leastSigmaOf(header, w, h) {
  const ratio = Math.min(header.width / w, header.height / h);
  return ratio > 1 ? header.beta * ratio * (1 - 1e-6) : 0;
}

/**
 * The first primitives of the group.
 * @param {Scene} scene @param {Levels} levels @param {number} leastSigma
 * @param {(size: number) => number} shareOf how many to keep of a group of this size
 */
export function top(scene, levels, leastSigma, shareOf) {
  const record = new Float64Array(REST.size);
  const sigmaMax = (/** @type {number} */ p) => atRest(scene, levels, p, scene.layerEnds.length, record)[REST.sigmaMax];
  const group = itemsWhere(levels.count, (p) => leastSigma === 0 || sigmaMax(p) >= leastSigma);
  const wanted = shareOf(group.length);
  if (leastSigma === 0 && wanted === levels.count) return prepare(scene, levels, group);
  const ends = [0, ...scene.layerEnds.map((end) => group.findLastIndex((p) => p < end) + 1)];
  const start = Math.max(...ends.filter((end) => end <= wanted));
  const stop = Math.min(...ends.filter((end) => end >= wanted));
  const kept = Int32Array.from({ length: wanted }, (_, i) =>
    i < start ? group[i] : group[start + Math.floor(((i - start) * (stop - start)) / (wanted - start))],
  );
  const last = kept.at(-1) ?? 0;
  return prepare(scene, levels, kept, 1 + scene.layerEnds.filter((end) => end <= last).length);
}

/** @param {Scene} scene @param {Levels} levels @param {number} p @param {Float64Array} rest its record */
function dequantise(scene, levels, p, rest) {
  const sheet = scene.sheets[levels.sheet[p]];
  const length = quantiser.lifeLength(levels, p, sheet.frames);
  rest[REST.birth] = quantiser.birthOf(levels, p, sheet);
  rest[REST.death] = rest[REST.birth] + length;
  rest[REST.sheet] = levels.sheet[p];
  rest[REST.kind] = levels.kind[p];

  const sigmaAcross = exactPower(quantiser.logAcross(levels, p));
  const sigmaAlong = exactPower(quantiser.logAlong(levels, p));
  const angle = (Math.PI * levels.angle[p]) / quantiser.angleCount(levels, p);
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  rest[REST.sigmaMax] = Math.max(sigmaAcross, sigmaAlong);
  rest[REST.across] = sigmaAcross * cos;
  rest[REST.across + 1] = sigmaAcross * sin;
  rest[REST.along] = -sigmaAlong * sin;
  rest[REST.along + 1] = sigmaAlong * cos;

  const norm = Math.sqrt(Math.PI * sigmaAcross * sigmaAlong * length);
  for (let c = 0; c < 3; c++) {
    colourUnits[c] = exactPower((c ? scene.chromaStep : scene.lumaStep) - levels.fineness[p]) / norm;
    rest[REST.colour + c] = levels.colour[c][p] * colourUnits[c];
  }

  const { terms } = levels;
  const logNorm = quantiser.logNorm(levels.strength[p]);
  const stepAlong = exactPower(quantiser.PATH_STEP - logNorm);
  const stepAcross = stepAlong * exactPower(-quantiser.SHARPNESS[levels.kind[p]]);
  rest[REST.fade] = terms[4][p] * exactPower(-logNorm);
  for (let axis = 0; axis < 2; axis++) {
    const subpixels = levels.centre[axis][p] * quantiser.centreStep(levels, p, axis);
    rest[REST.centre + axis] = (axis ? scene.canvas.top : scene.canvas.left) + subpixels / quantiser.SUBPIXELS;
    const across = stepAcross * rest[REST.across + axis];
    const along = stepAlong * rest[REST.along + axis];
    rest[REST.line + axis] = terms[0][p] * across + terms[1][p] * along;
    rest[REST.curve + axis] = terms[2][p] * across + terms[3][p] * along;
  }
}

/** Applies `moves`, after `dequantise`. @param {Levels} levels @param {number} p @param {Float64Array} rest */
function correct(levels, p, rest) {
  const inverse = exactPower(-128 * levels.strength[p]);
  const unitAlong = Math.SQRT2 * inverse;
  const unitAcross = unitAlong / Math.sqrt(1 + 2 * levels.kind[p]);
  for (let axis = 0; axis < 2; axis++) {
    const across = unitAcross * rest[REST.across + axis];
    const along = unitAlong * rest[REST.along + axis];
    rest[REST.centre + axis] += moves[0] * across + moves[1] * along;
    rest[REST.line + axis] += moves[9] * across + moves[10] * along;
    rest[REST.curve + axis] += moves[11] * across + moves[12] * along;
  }

  const aspect = exactPower(Math.abs(levels.aspect[p] * quantiser.aspectStep(levels.strength[p])));
  const turning = levels.kind[p] === quantiser.BLOB ? (aspect - 1 / aspect) / 2 : aspect;
  const angle = moves[4] / Math.max(turning / inverse, 1);
  const stretchAcross = Math.exp(clamp(moves[2] * unitAcross, -MOST_STRETCH, MOST_STRETCH));
  const stretchAlong = Math.exp(clamp(moves[3] * unitAlong, -MOST_STRETCH, MOST_STRETCH));
  const cos = Math.cos(angle);
  const sin = Math.sin(angle);
  rest[REST.sigmaMax] = Math.max(
    turn(rest, REST.across, stretchAcross * cos, stretchAcross * sin),
    turn(rest, REST.along, stretchAlong * cos, stretchAlong * sin),
  );

  const growth = Math.sqrt(stretchAcross * stretchAlong);
  for (let c = 0; c < 3; c++) rest[REST.colour + c] = (rest[REST.colour + c] + moves[5 + c] * colourUnits[c]) / growth;
  rest[REST.fade] += moves[8] * inverse;
}

/** Returns the vector's new length. @param {Float64Array} rest @param {number} at @param {number} cos @param {number} sin */
function turn(rest, at, cos, sin) {
  const x = cos * rest[at] - sin * rest[at + 1];
  const y = cos * rest[at + 1] + sin * rest[at];
  rest[at] = x;
  rest[at + 1] = y;
  return Math.sqrt(x * x + y * y);
}

/** @param {Scene} scene @param {Levels} levels @param {number} p @param {number} packets @param {Float64Array} rest */
function atRest(scene, levels, p, packets, rest) {
  dequantise(scene, levels, p, rest);
  if (sumMoves(levels, p, packets, moves)) correct(levels, p, rest);
  return rest;
}

/**
 * Dequantises some rows, and solves the field for them.
 * @param {Scene} scene @param {Levels} levels @param {Int32Array} rows @param {number} packets whose corrections count
 * @returns {Primitives}
 */
export function prepare(scene, levels, rows, packets = scene.layerEnds.length) {
  const solve = scene.field && solverOf(scene.field);
  const size = scene.field ? solutionSize(scene.field) : 0;
  const rest = new Float64Array(rows.length * REST.size);
  const solutions = new Float32Array(rows.length * size);
  const record = new Float64Array(REST.size);
  rows.forEach((p, i) => {
    atRest(scene, levels, p, Math.min(packets, scene.layerEnds.length), record);
    for (let k = 0; k < REST.size; k++) rest[i * REST.size + k] = record[k];
    solve?.(
      [(2 * record[REST.centre]) / scene.width - 1, (2 * record[REST.centre + 1]) / scene.height - 1],
      solutions.subarray(i * size, (i + 1) * size),
    );
  });
  return { rest, solutions };
}
