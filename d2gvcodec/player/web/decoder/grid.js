// Where a plane's samples lie, and its filter: spec/drawing.md, section 3.

/**
 * @import { Header } from "./header.js"
 * @typedef {ReturnType<typeof gridOf>} Grid
 * @typedef {{factor: number, taps: number[]}} Filter along one axis, from `factor` times as many samples
 *
 * @typedef {object} Plan of one plane
 * @property {Grid} result
 * @property {Grid} grid that the shapes are drawn on
 * @property {{widening: number[], weight: number}[]} passes each shape is drawn once for each, with wider variances
 * @property {Filter[]} filters across and then down, from the grid to the result; none if they are the same
 */

const LOW_PASS = [
  { variance: 0.32, weight: 3 },
  { variance: 0.48, weight: -2 },
];
const NO_FILTER = [{ variance: 0, weight: 1 }];
const SHARP_PASS = [{ variance: 0.24, weight: 1 }];
const SHARPENING = [0.09, 0.125]; // for factors of 1 and 2
const HALVING = [-9, -27, 77, 279, 279, 77, -27, -9].map((tap) => tap / 640);

/** @param {Header} header @param {number} w @param {number} h @param {number} channel */
export function gridOf(header, w, h, channel) {
  const { across, down, x0, y0 } = channel ? header : { across: 1, down: 1, x0: 0.5, y0: 0.5 };
  return {
    columns: Math.ceil(w / across),
    rows: Math.ceil(h / down),
    scale: [w / header.width / across, h / header.height / down],
    origin: [-x0 / across, -y0 / down],
  };
}

/** @param {number} factor @param {number} blur @returns {Filter} */
function filterOf(factor, blur) {
  const side = SHARPENING[factor - 1] * blur;
  const base = factor === 2 ? HALVING : [1];
  const at = (/** @type {number} */ k) => base[k] ?? 0;
  const taps = Array.from(
    { length: base.length + 2 },
    (_, k) => (1 + 2 * side) * at(k - 1) - side * (at(k) + at(k - 2)),
  );
  return { factor, taps };
}

/**
 * @param {Header} header @param {number} version of the scene
 * @param {number} w @param {number} h @param {number} channel
 * @param {number[]} corner where the scene starts, in source pixels @returns {Plan}
 */
export function planOf(header, version, w, h, channel, corner = [0, 0]) {
  const result = gridOf(header, w, h, channel);
  const origin = result.origin.map((each, axis) => each + corner[axis] * result.scale[axis]);
  const zoom = [w / header.width, h / header.height];
  const filtered = header.beta === 0 && Math.min(...zoom) < 1;
  const sharp = filtered && version >= 2;
  const factors = zoom.map((each) => (sharp && each < 0.5 ? 2 : 1));
  const blur = zoom.map((each, axis) => Math.max(0, 1 - (each * factors[axis]) ** 2));
  const gaussians = sharp ? SHARP_PASS : filtered ? LOW_PASS : NO_FILTER;
  return {
    result,
    grid: {
      columns: result.columns * factors[0],
      rows: result.rows * factors[1],
      scale: factors.map((factor, axis) => result.scale[axis] * factor),
      origin: factors.map((factor, axis) => origin[axis] * factor + (factor - 1) / 2),
    },
    passes: gaussians.map(({ variance, weight }) => ({ widening: blur.map((each) => variance * each), weight })),
    filters: sharp ? factors.map((factor, axis) => filterOf(factor, blur[axis])) : [],
  };
}
