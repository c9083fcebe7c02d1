// The preamble: spec/preamble.md. Both versions of the packet syntax have it.

import { require } from "./errors.js";
import { MOST_NODES, MOST_SHEETS, MOST_STEP, WIDEST_CANVAS } from "./limits.js";
import { ceilDivide } from "./notation.js";
import { keyframesOf, tiersOf } from "./sheet.js";

/**
 * @import { Scene } from "./scene.js"
 * @import { Lattice } from "./sheet.js"
 *
 * @typedef {object} Reader
 * @property {(low: number, high: number) => number} number
 * @property {() => boolean} flag
 * @property {(name: string, items: number, contextOf: (item: number) => number) => Int32Array} signed
 */

const LIGHTING_CONTEXTS = [0, 1, 1, 2];

/** @param {Reader} reader @param {Scene} empty @returns {Scene} */
export function readPreamble(reader, empty) {
  const lumaStep = reader.number(0, MOST_STEP);
  const chromaStep = reader.number(0, MOST_STEP);
  const lighting = readLighting(reader, empty.frames);
  const lattices = readLattices(reader, empty);
  const canvas = canvasOf(lattices);
  const sheets = sheetsOf(lattices);
  const field = reader.flag() ? readField(reader) : null;
  return { ...empty, lumaStep, chromaStep, lighting, sheets, canvas, field, layerEnds: [] };
}

/** @param {Reader} reader @param {number} frames */
function readLighting(reader, frames) {
  const lighting = [LIGHTING_CONTEXTS.map(() => reader.number(0, 2 ** 16 - 1))];
  const unit = 1 << reader.number(0, 9);
  const changes = reader.signed("lighting", 4 * (frames - 1), (i) => LIGHTING_CONTEXTS[i % 4]);
  for (let frame = 0; frame < frames - 1; frame++) {
    const values = lighting[frame].map((value, c) => value + changes[4 * frame + c] * unit);
    require(Math.min(...values) >= 0 && Math.max(...values) < 2 ** 16);
    lighting.push(values);
  }
  return lighting;
}

/** @param {Reader} reader @param {Scene} scene @returns {Lattice[]} */
function readLattices(reader, scene) {
  const settings = [0, scene.frames, 4, 0, 0, 0, 0];
  return Array.from({ length: reader.number(1, MOST_SHEETS) }, () => {
    settings[0] = (settings[0] + settings[1]) % scene.frames;
    for (const [i, change] of reader.signed("setting", settings.length, (i) => i).entries()) settings[i] += change;
    const [first, frames, octaves, left, top, right, bottom] = settings;
    require(first >= 0 && frames >= 1 && first + frames <= scene.frames);
    require(octaves >= 2 && octaves <= 14 && Math.min(left, top, right, bottom) >= 0);
    const spacing = 1 << octaves;
    const columns = 1 + left + right + ceilDivide(scene.width, spacing);
    const rows = 1 + top + bottom + ceilDivide(scene.height, spacing);
    return { first, frames, spacing, left: 0 - left * spacing, top: 0 - top * spacing, rows, columns };
  });
}

/** @param {Lattice[]} lattices */
function canvasOf(lattices) {
  const left = Math.min(...lattices.map((each) => each.left));
  const top = Math.min(...lattices.map((each) => each.top));
  const width = Math.max(...lattices.map((each) => each.left + (each.columns - 1) * each.spacing)) - left;
  const height = Math.max(...lattices.map((each) => each.top + (each.rows - 1) * each.spacing)) - top;
  require(Math.max(width, height) <= WIDEST_CANVAS);
  return { left, top, width, height };
}

/** @param {Lattice[]} lattices */
function sheetsOf(lattices) {
  const nodes = lattices.flatMap((each) => tiersOf(each).map(({ rows, columns }) => each.frames * rows * columns));
  require(nodes.reduce((sum, count) => sum + count) <= MOST_NODES);
  return lattices.map((lattice) => ({
    ...lattice,
    keyframes: keyframesOf(lattice.frames),
    tiers: tiersOf(lattice).map(({ rows, columns }) => ({
      rows,
      columns,
      stepIndex: 0,
      levels: new Int16Array((lattice.frames - 1) * rows * columns * 2),
    })),
  }));
}

/** @param {Reader} reader @returns {import("./field.js").Field} */
function readField(reader) {
  const width = reader.number(1, 256);
  const spaceBands = reader.number(0, 10);
  const timeBands = reader.number(0, 8);
  return {
    width,
    spaceBands,
    timeBands,
    steps: reader.number(1, 16),
    integrated: reader.flag(),
    space: readTensor(reader, 3 + 4 * spaceBands, width),
    time: readTensor(reader, 1 + 2 * timeBands, width),
    shift: readTensor(reader, width, 2),
    tint: readTensor(reader, width, 3),
    gateSpace: readTensor(reader, 3 + 4 * spaceBands, 1),
    gateTime: readTensor(reader, 1 + 2 * timeBands, 1),
  };
}

/** @param {Reader} reader @param {number} rows @param {number} columns */
function readTensor(reader, rows, columns) {
  const exponent = reader.number(0, 23);
  const typical = reader.number(0, 31);
  const levels = reader.signed("weight", rows * columns, () => typical);
  return { columns, values: Float64Array.from(levels, (level) => level / 2 ** exponent) };
}
