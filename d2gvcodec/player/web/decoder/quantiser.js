// The quantiser: spec/scene.md, section 2. `p` is a row of `levels`.

import { ceilDivide, clamp, divide, power } from "./notation.js";

/** @import { Levels } from "./levels.js" */

export const [BLOB, EDGE, RIDGE] = [0, 1, 2];
export const SHARPNESS = [0, 203, 297];
export const LEAST_ASPECT = -256;
export const PATH_STEP = 128;
export const SUBPIXELS = 256;
export const STEP_BIAS = 14;
const LEAST_SCALE = -320;
const SCALE_STEP = 2312;
const CENTRE_STEP = 128;
const EASING_SLOPE = 48;
const MOST_EASING = 320;
const ANGLE_STEPS = 423;
const LIFE_GROWTH = 2083;

/** @param {number} strength */
export function logNorm(strength) {
  return 128 * strength - clamp((strength - 2) * EASING_SLOPE, 0, MOST_EASING);
}

/** @param {number} strength @param {number} kind */
export function scaleStep(strength, kind) {
  return clamp(power(SCALE_STEP - logNorm(strength) - SHARPNESS[kind]), 1, 256);
}

/** @param {number} strength */
export function aspectStep(strength) {
  return clamp(power(SCALE_STEP - logNorm(strength)), 1, 256);
}

/** @param {Levels} levels @param {number} p */
export function logAcross(levels, p) {
  return LEAST_SCALE + levels.scale[p] * scaleStep(levels.strength[p], levels.kind[p]);
}

/** @param {Levels} levels @param {number} p */
export function logAlong(levels, p) {
  return logAcross(levels, p) + levels.aspect[p] * aspectStep(levels.strength[p]);
}

/** @param {Levels} levels @param {number} p */
export function angleCount(levels, p) {
  const stretch = Math.abs(levels.aspect[p] * aspectStep(levels.strength[p]));
  const base = ANGLE_STEPS + logNorm(levels.strength[p]) + 4 * 256;
  let sixteenths = power(base + stretch);
  if (levels.kind[p] === BLOB) sixteenths = (sixteenths - power(base - stretch)) >> 1;
  return clamp((sixteenths + 8) >> 4, 1, 4096);
}

/** In subpixels. @param {Levels} levels @param {number} p @param {number} axis 0 for x, 1 for y */
export function centreStep(levels, p, axis, angles = angleCount(levels, p)) {
  const acrossAxis = angles < 4 * levels.angle[p] && 4 * levels.angle[p] <= 3 * angles ? 1 : 0;
  const log = axis === acrossAxis ? logAcross(levels, p) - SHARPNESS[levels.kind[p]] : logAlong(levels, p);
  return clamp(power(CENTRE_STEP + 8 * 256 - logNorm(levels.strength[p]) + log), 4, 64 * SUBPIXELS);
}

/** @param {number} strength */
function lifeGrowth(strength) {
  return power(LIFE_GROWTH - logNorm(strength));
}

const LIFE_LENGTHS = Array.from({ length: 32 }, (_, strength) => {
  const lengths = [1];
  for (let length = 1; length < 1024; lengths.push(length)) length += Math.max(1, (length * lifeGrowth(strength)) >> 8);
  return lengths;
});

/** [strength][frames]: how many levels of length are shorter than that. */
export const SHORTER_LIVES = LIFE_LENGTHS.map((lengths) => {
  let level = 0;
  return Int16Array.from({ length: 1025 }, (_, frames) => (lengths[level] < frames ? ++level : level));
});

/** @param {Levels} levels @param {number} p @param {number} span */
export function lifeLength(levels, p, span) {
  return Math.min(LIFE_LENGTHS[levels.strength[p]][levels.length[p]], span);
}

/** @param {Levels} levels @param {number} p @param {number} span */
export function lastStart(levels, p, span) {
  const length = lifeLength(levels, p, span);
  return ceilDivide(span - length, Math.max(1, (length * lifeGrowth(levels.strength[p])) >> 9));
}

/** @param {Levels} levels @param {number} p @param {import("./sheet.js").Sheet} sheet */
export function birthOf(levels, p, sheet) {
  const last = Math.max(lastStart(levels, p, sheet.frames), 1);
  const slack = sheet.frames - lifeLength(levels, p, sheet.frames);
  return sheet.first + divide(2 * levels.start[p] * slack + last, 2 * last);
}
