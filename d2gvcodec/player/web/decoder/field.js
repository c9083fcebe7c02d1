// The field: spec/scene.md, section 5.

import { clamp } from "./notation.js";

/**
 * @typedef {{columns: number, values: Float64Array}} Tensor row by row, with its exponent applied
 * @typedef {Record<"space" | "time" | "shift" | "tint" | "gateSpace" | "gateTime", Tensor>} Tensors
 * @typedef {Tensors & {width: number, spaceBands: number, timeBands: number, steps: number, integrated: boolean}} Field
 */

/** The numbers in a state: the shift's x and y, and the tint's Y, Cb and Cr. */
export const STATE = 5;

/** The numbers in a primitive's solution: a state for each knot, then the gate's logit. @param {Field} field */
export function solutionSize(field) {
  return (2 * field.steps + 1) * STATE + 1;
}

/** @param {Tensor} tensor @param {number[]} inputs */
function apply({ columns, values }, inputs) {
  const sums = new Float64Array(columns);
  for (let row = 0, at = 0; row < inputs.length; row++) {
    for (let column = 0, input = inputs[row]; column < columns; column++) sums[column] += input * values[at++];
  }
  return sums;
}

/** @param {number[]} values @param {number} bands */
function encoding(values, bands) {
  const angles = [];
  for (const value of values) for (let band = 0; band < bands; band++) angles.push(value * (Math.PI / 2) * (1 << band));
  return [...values, ...angles.map(Math.sin), ...angles.map(Math.cos)];
}

/** @param {Field} field @param {Float64Array} hidden @param {Float64Array} clock @param {Float64Array} slope gets the state's */
function slopeAt(field, hidden, clock, slope) {
  const [shift, tint] = [field.shift.values, field.tint.values];
  let [x, y, luma, blue, red] = [0, 0, 0, 0, 0];
  for (let unit = 0; unit < hidden.length; unit++) {
    const sum = hidden[unit] + clock[unit];
    const active = (sum + Math.abs(sum)) / 2; // max(sum, 0), without a branch that cannot be predicted
    x += active * shift[2 * unit];
    y += active * shift[2 * unit + 1];
    luma += active * tint[3 * unit];
    blue += active * tint[3 * unit + 1];
    red += active * tint[3 * unit + 2];
  }
  slope.set([x, y, luma, blue, red]);
}

/**
 * Returns a function that writes the solution for a place, whose coordinates are -1 to 1 within the picture.
 * @param {Field} field
 * @returns {(place: number[], solution: Float32Array) => void}
 */
export function solverOf(field) {
  const { steps, integrated } = field;
  const clocks = Array.from({ length: 6 * steps + 1 }, (_, node) =>
    apply(field.time, encoding([node / (3 * steps) - 1], field.timeBands)),
  );
  const slopes = clocks.map(() => new Float64Array(STATE));
  /** @param {number} k @param {number} i */
  const rise = (k, i) =>
    (slopes[3 * k][i] + 3 * slopes[3 * k + 1][i] + 3 * slopes[3 * k + 2][i] + slopes[3 * k + 3][i]) / 8;

  return (place, solution) => {
    const inputs = [...encoding(place, field.spaceBands), 1];
    const hidden = apply(field.space, inputs);
    for (let node = 0; node < clocks.length; node += integrated ? 1 : 3) {
      slopeAt(field, hidden, clocks[node], slopes[node]);
    }
    for (let i = 0; i < STATE; i++) {
      if (integrated) {
        for (let k = steps, state = 0; k < 2 * steps; k++) solution[(k + 1) * STATE + i] = state += rise(k, i) / steps;
        for (let k = steps - 1, state = 0; k >= 0; k--) solution[k * STATE + i] = state -= rise(k, i) / steps;
      } else {
        for (let k = 0; k <= 2 * steps; k++) solution[k * STATE + i] = slopes[3 * k][i];
      }
    }
    solution[solution.length - 1] = apply(field.gateSpace, inputs)[0];
  };
}

/** The knot before `time`, the share of the next, and time's part of the gate. @param {Field} field @param {number} frames @param {number} time */
export function phaseAt(field, frames, time) {
  const phase = frames > 1 ? (2 * time) / (frames - 1) - 1 : 0;
  const place = (phase + 1) * field.steps;
  const knot = Math.floor(clamp(place, 0, 2 * field.steps - 1));
  const logit = apply(field.gateTime, encoding([clamp(phase, -1, 1)], field.timeBands))[0];
  return { knot, share: place - knot, logit };
}

/**
 * Returns a function that writes a primitive's state at `time` and returns its gate.
 * @param {Field} field @param {number} frames @param {number} time
 * @returns {(solutions: Float32Array, primitive: number, state: Float64Array) => number}
 */
export function offsetsAt(field, frames, time) {
  const { knot, share, logit } = phaseAt(field, frames, time);
  const size = solutionSize(field);
  return (solutions, primitive, state) => {
    const at = primitive * size + knot * STATE;
    for (let i = 0; i < STATE; i++) state[i] = (1 - share) * solutions[at + i] + share * solutions[at + STATE + i];
    return 1 + Math.tanh((solutions[(primitive + 1) * size - 1] + logit) / 2);
  };
}
