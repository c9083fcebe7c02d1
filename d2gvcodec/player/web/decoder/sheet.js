// Sheets and their meshes: spec/scene.md, section 3.

import { clamp } from "./notation.js";
import { STEP_BIAS } from "./quantiser.js";

/**
 * @typedef {{rows: number, columns: number}} Extent
 * @typedef {{frame: number, before: number, after: number, parent: number}} Keyframe
 * @typedef {Extent & {stepIndex: number, levels: Int16Array}} Tier `levels` is [keyframe][row][column][axis]
 * @typedef {Extent & {first: number, frames: number, spacing: number, left: number, top: number}} Lattice
 * @typedef {Lattice & {keyframes: Keyframe[], tiers: Tier[]}} Sheet
 */

/** @param {number} frames */
export function keyframesOf(frames) {
  const anchor = frames >> 1;
  /** @type {Keyframe[]} */
  const keyframes = [];
  if (anchor > 0) keyframes.push({ frame: 0, before: 0, after: anchor, parent: -1 });
  if (anchor < frames - 1) keyframes.push({ frame: frames - 1, before: anchor, after: frames - 1, parent: -1 });
  for (const [parent, { frame, before, after }] of keyframes.entries()) {
    if (frame - before > 1) keyframes.push({ frame: (before + frame) >> 1, before, after: frame, parent });
    if (after - frame > 1) keyframes.push({ frame: (frame + after) >> 1, before: frame, after, parent });
  }
  return keyframes;
}

/** The size of each tier, finest first. @param {Extent} finest */
export function tiersOf({ rows, columns }) {
  const tiers = [{ rows, columns }];
  while (Math.max(rows, columns) > 2) {
    rows = (rows >> 1) + 1;
    columns = (columns >> 1) + 1;
    tiers.push({ rows, columns });
  }
  return [...tiers, { rows: 1, columns: 1 }];
}

/**
 * Writes, for each node of the finer tier, the sum of its four parents' values.
 * @param {Int32Array | Float64Array} values @param {Extent} coarse
 * @param {Int32Array | Float64Array} sums @param {Extent} fine
 */
export function sumParents(values, coarse, sums, fine) {
  for (let row = 0, node = 0; row < fine.rows; row++) {
    const upper = (row >> 1) * coarse.columns;
    const lower = Math.min((row + 1) >> 1, coarse.rows - 1) * coarse.columns;
    for (let column = 0; column < fine.columns; column++) {
      const left = column >> 1;
      const right = Math.min((column + 1) >> 1, coarse.columns - 1);
      sums[node++] = values[upper + left] + values[upper + right] + values[lower + left] + values[lower + right];
    }
  }
}

/** @param {Keyframe} key @param {number} frame */
function frameWeight(key, frame) {
  if (frame < key.before || frame > key.after) return 0;
  let part = 1;
  if (frame < key.frame) part = (frame - key.before) / (key.frame - key.before);
  if (frame > key.frame) part = (key.after - frame) / (key.after - key.frame);
  return part * Math.sqrt(2 / Math.max(2, key.after - key.before));
}

/** Each keyframe's. @param {Pick<Sheet, "first" | "frames" | "keyframes">} sheet @param {number} time */
export function weightsAt(sheet, time) {
  const frame = Math.floor(clamp(time - sheet.first, 0, Math.max(sheet.frames - 2, 0)));
  const share = time - sheet.first - frame;
  return sheet.keyframes.map((key) => (1 - share) * frameWeight(key, frame) + share * frameWeight(key, frame + 1));
}

/** In source pixels. @param {Tier} tier */
export function stepOf({ stepIndex }) {
  return 2 ** (stepIndex / 4 - STEP_BIAS);
}

/** The finest nodes' shifts along an axis, in source pixels. @param {Sheet} sheet @param {number} time @param {number} axis */
export function nodesAt(sheet, time, axis) {
  const weights = weightsAt(sheet, time);
  let nodes = new Float64Array(1);
  for (let t = sheet.tiers.length - 1; t >= 0; t--) {
    const tier = sheet.tiers[t];
    const finer = new Float64Array(tier.rows * tier.columns);
    sumParents(nodes, sheet.tiers[t + 1] ?? tier, finer, tier);
    for (let node = 0; node < finer.length; node++) finer[node] /= 4;
    for (let k = 0; k < weights.length && tier.stepIndex > 0; k++) {
      const step = weights[k] * stepOf(tier);
      if (step === 0) continue;
      const first = 2 * k * finer.length + axis;
      for (let node = 0; node < finer.length; node++) finer[node] += step * tier.levels[first + 2 * node];
    }
    nodes = finer;
  }
  return nodes;
}

/**
 * Writes the mesh's shift in x and y at a point to `shifts[at]` and `shifts[at + 1]`.
 * @param {Sheet} sheet @param {Float64Array[]} nodes for each axis @param {number} x @param {number} y
 * @param {Float64Array} shifts @param {number} at
 */
export function sampleMesh(sheet, nodes, x, y, shifts, at) {
  const { rows, columns } = sheet;
  const u = clamp((x - sheet.left) / sheet.spacing, 0, columns - 1);
  const v = clamp((y - sheet.top) / sheet.spacing, 0, rows - 1);
  const column = Math.min(u | 0, columns - 2);
  const row = Math.min(v | 0, rows - 2);
  const right = u - column;
  const down = v - row;
  const node = row * columns + column;
  for (let axis = 0; axis < 2; axis++) {
    const values = nodes[axis];
    const upper = (1 - right) * values[node] + right * values[node + 1];
    const lower = (1 - right) * values[node + columns] + right * values[node + columns + 1];
    shifts[at + axis] = (1 - down) * upper + down * lower;
  }
}
