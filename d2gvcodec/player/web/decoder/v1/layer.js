// A packet's primitives: spec/v1/packets.md, section 4.

import { require } from "../errors.js";
import * as limits from "../limits.js";
import { ceilDivide } from "../notation.js";
import { readCentres } from "./centre.js";
import { readColours } from "./colour.js";
import { readCounts } from "./counts.js";
import { readAngles, readAspects, readForms } from "./form.js";
import { readLengths, readStarts } from "./life.js";
import { readMotion } from "./motion.js";
import { Neighbours } from "./neighbours.js";
import { readSheetNumbers, readStrengths } from "./strength.js";

/**
 * @import { Levels } from "./levels.js"
 * @import { RunReader } from "./runs.js"
 * @import { Scene } from "../scene.js"
 * @typedef {ReturnType<typeof readBounds>} Bounds
 *
 * @typedef {object} Layer The new primitives. Item `i` is row `first + i` of `levels`.
 * @property {Scene} scene
 * @property {Levels} levels
 * @property {Bounds} bounds
 * @property {number} first
 * @property {number} count
 * @property {Int32Array} cells each item's cell, counted row by row
 * @property {Neighbours} near
 */

// spec/v1/packets.md, section 5.
const MOST_CELLS = 4194304;
const CELLS_FOR_A_BYTE = 1024;
const PRIMITIVES_FOR_A_BYTE = 8;

/** @param {RunReader} reader @param {Scene} scene */
function readBounds(reader, { canvas }) {
  const leastStrength = reader.number(0, 31);
  const mostStrength = reader.number(leastStrength, 31);
  const leastForm = reader.number(0, 59);
  const mostForm = reader.number(leastForm, 59);
  const octaves = reader.number(2, 17);
  const cell = 1 << octaves;
  const [rows, columns] = [ceilDivide(canvas.height, cell), ceilDivide(canvas.width, cell)];
  require(rows * columns <= Math.min(MOST_CELLS, CELLS_FOR_A_BYTE * reader.payload.length));
  return { leastStrength, mostStrength, leastForm, mostForm, octaves, cell, rows, columns };
}

/** @param {RunReader} reader @param {Scene} scene @param {Levels} levels */
export function readLayer(reader, scene, levels) {
  const bounds = readBounds(reader, scene);
  const counts = readCounts(reader, bounds, levels);
  const count = counts.reduce((sum, each) => sum + each, 0);
  const room = (scene.field ? limits.MOST_PRIMITIVES_IN_A_FIELD : limits.MOST_PRIMITIVES) - levels.count;
  require(count <= Math.min(room, PRIMITIVES_FOR_A_BYTE * reader.payload.length));

  const cells = new Int32Array(count);
  for (let cell = 0, i = 0; i < count; cell++) for (let n = counts[cell]; n > 0; n--) cells[i++] = cell;
  levels.reserve(count);
  const near = new Neighbours(levels, bounds, cells);
  const layer = { scene, levels, bounds, first: levels.count, count, cells, near };
  readStrengths(reader, layer);
  readSheetNumbers(reader, layer);
  readForms(reader, layer);
  readAspects(reader, layer);
  readAngles(reader, layer);
  readCentres(reader, layer);
  readLengths(reader, layer);
  readStarts(reader, layer);
  readColours(reader, layer);
  readMotion(reader, layer);
  levels.count += count;
}
