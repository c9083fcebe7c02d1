// Posing: spec/drawing.md, section 2.

import { Refusal } from "./errors.js";
import { offsetsAt, STATE } from "./field.js";
import { LEAST_LIMITED_AREA, MOST_OVERDRAW } from "./limits.js";
import { clamp } from "./notation.js";
import { REST } from "./primitives.js";
import { lightingAt } from "./scene.js";
import { nodesAt, sampleMesh } from "./sheet.js";

/**
 * @import { Primitives } from "./primitives.js"
 * @import { Scene } from "./scene.js"
 * @import { Sheet } from "./sheet.js"
 * @typedef {{background: number[], shapes: Float64Array, version: number}} Posed a frame that is ready to draw at any size
 */

export const SUPPORT = 3;
export const RAMP_SHARE = 0.4;

/** Where each field lies in a shape's record. Vectors are x and then y, in source pixels. */
export const SHAPE = /** @type {const} */ ({ centre: 0, across: 2, along: 4, colour: 6, kind: 9, size: 10 });

const moved = new Float64Array(8); // the mesh's shift at the ends of the axes
let buffer = new Float64Array();

/** @param {Sheet} sheet @param {number} birth @param {number} death @param {number} instant */
function visibility(sheet, birth, death, instant) {
  const longest = RAMP_SHARE * (death - birth);
  const rampIn = Math.max(Math.min(longest, 2 * (birth - sheet.first)), 1);
  const rampOut = Math.max(Math.min(longest, 2 * (sheet.first + sheet.frames - death)), 1);
  return clamp((instant - birth) / rampIn + 0.5, 0, 1) * clamp((death - instant) / rampOut + 0.5, 0, 1);
}

/** The cross product of the two vectors at `at`. @param {Float64Array} values @param {number} at */
function cross(values, at) {
  return values[at] * values[at + 3] - values[at + 1] * values[at + 2];
}

/** @param {Sheet} sheet @param {Float64Array[]} nodes @param {Float64Array} rest @param {number} from */
function moveEnds(sheet, nodes, rest, from) {
  for (let end = 0; end < 4; end++) {
    const vector = from + (end < 2 ? REST.across : REST.along);
    const side = end & 1 ? -1 : 1;
    const x = rest[from + REST.centre] + side * rest[vector];
    const y = rest[from + REST.centre + 1] + side * rest[vector + 1];
    sampleMesh(sheet, nodes, x, y, moved, 2 * end);
  }
}

/**
 * Writes a shape, after `moveEnds`.
 * @param {Float64Array} rest @param {number} from @param {Float64Array} shapes @param {number} to
 * @param {number} time @param {Float64Array} state the field's @param {number} weight
 */
function pose(rest, from, shapes, to, time, state, weight) {
  const birth = rest[from + REST.birth];
  const death = rest[from + REST.death];
  const age = (2 * time + 1 - birth - death) / (death - birth);
  const line = Math.sqrt(3) * age;
  const curve = Math.sqrt(5) * (1.5 * age * age - 0.5);
  for (let axis = 0; axis < 2; axis++) {
    const carried = (moved[axis] + moved[2 + axis] + moved[4 + axis] + moved[6 + axis]) / 4;
    const own = line * rest[from + REST.line + axis] + curve * rest[from + REST.curve + axis];
    shapes[to + SHAPE.centre + axis] = rest[from + REST.centre + axis] + carried + state[axis] + own;
    shapes[to + SHAPE.across + axis] = rest[from + REST.across + axis] + (moved[axis] - moved[2 + axis]) / 2;
    shapes[to + SHAPE.along + axis] = rest[from + REST.along + axis] + (moved[4 + axis] - moved[6 + axis]) / 2;
  }
  const unfolded = clamp((8 * cross(shapes, to + SHAPE.across)) / cross(rest, from + REST.across) - 1, 0, 1);
  const trend = 1 + rest[from + REST.fade] * line;
  for (let c = 0; c < 3; c++) {
    shapes[to + SHAPE.colour + c] = weight * unfolded * (rest[from + REST.colour + c] * trend + state[2 + c]);
  }
  shapes[to + SHAPE.kind] = rest[from + REST.kind];
}

/** @param {Float64Array} shapes @param {number} at a record, plus the axis @param {number} extent */
function covered(shapes, at, extent) {
  const across = shapes[at + SHAPE.across];
  const along = shapes[at + SHAPE.along];
  const reach = SUPPORT * Math.sqrt(across * across + along * along);
  return clamp(shapes[at + SHAPE.centre] + reach, 0, extent) - clamp(shapes[at + SHAPE.centre] - reach, 0, extent);
}

/** In source pixels. @param {Scene} scene */
export function mostAreaOf({ width, height }) {
  return MOST_OVERDRAW * Math.max(width * height, LEAST_LIMITED_AREA);
}

export const pastAreaLimit = () => new Refusal("a frame is past the limit on drawn area");

/** @param {Scene} scene @param {Float64Array} shapes */
function checkArea(scene, shapes) {
  const { width, height } = scene;
  let area = 0;
  for (let at = 0; at < shapes.length; at += SHAPE.size)
    area += covered(shapes, at, width) * covered(shapes, at + 1, height);
  if (!(area <= mostAreaOf(scene))) throw pastAreaLimit();
}

/**
 * Poses the visible primitives. The shapes are overwritten by the next call.
 * @param {Scene} scene @param {Primitives} primitives @param {number} time
 * @returns {Posed}
 */
export function shapesAt(scene, { rest, solutions }, time) {
  const room = (rest.length / REST.size) * SHAPE.size;
  if (buffer.length < room) buffer = new Float64Array(room);
  const lighting = lightingAt(scene, time);
  const instant = clamp(time, 0, scene.frames - 1) + 0.5;
  const offsets = scene.field && offsetsAt(scene.field, scene.frames, time);
  const state = new Float64Array(STATE);
  /** @type {(Float64Array[] | null)[]} */
  const nodes = scene.sheets.map(() => null);
  let size = 0;
  for (let i = 0, from = 0; from < rest.length; i++, from += REST.size) {
    const number = rest[from + REST.sheet] | 0;
    const sheet = scene.sheets[number];
    const visible = visibility(sheet, rest[from + REST.birth], rest[from + REST.death], instant);
    if (visible === 0) continue;
    const gate = offsets ? offsets(solutions, i, state) : 1;
    moveEnds(sheet, (nodes[number] ??= [nodesAt(sheet, time, 0), nodesAt(sheet, time, 1)]), rest, from);
    pose(rest, from, buffer, size, time, state, visible * lighting[3] * gate);
    size += SHAPE.size;
  }
  const shapes = buffer.subarray(0, size);
  checkArea(scene, shapes);
  return { background: lighting.slice(0, 3), shapes, version: scene.version };
}
