// Form, scale, aspect and angle: spec/v1/packets.md, sections 4.4 and 4.5.

import { ceilDivide, clamp, divide, halfOctaves } from "../notation.js";
import { angleCount, aspectStep, LEAST_ASPECT, scaleStep } from "../quantiser.js";
import { clear, sumOf, vote } from "./neighbours.js";
import { powerOf } from "./strength.js";

/**
 * @import { Contexts, RunReader } from "./runs.js"
 * @import { Layer } from "./layer.js"
 */

const FORMS = 60;
const ASPECT_BINS = 13;
const ANGLE_BINS = 16;

/** The half octave of a form's scale. @param {number} form */
export function binOf(form) {
  return (form / 3) | 0;
}

/** The least level of scale in a form's bin. Three forms on is the next bin. @param {number} strength @param {number} form */
function scaleBound(strength, form) {
  return ceilDivide(128 * binOf(form), scaleStep(strength, form % 3));
}

/** [strength][form] */
const SCALE_COUNTS = Array.from({ length: 32 }, (_, strength) =>
  Int32Array.from({ length: FORMS }, (_, form) => scaleBound(strength, form + 3) - scaleBound(strength, form)),
);

/** Alone in its cell, the first, the last, or between. @param {Int32Array} cells @param {number} i */
function rankOf(cells, i) {
  const follows = i > 0 && cells[i - 1] === cells[i];
  const leads = i + 1 < cells.length && cells[i + 1] === cells[i];
  return 2 * Number(follows) + Number(leads);
}

/** @param {RunReader} reader @param {Layer} layer */
export function readForms(reader, { levels, bounds: { leastForm, mostForm }, first, count, cells, near }) {
  const { strength, form, kind } = levels;
  const element = reader.model.form;
  const alphabet = mostForm - leastForm + 1;
  const counts = SCALE_COUNTS.map((each) => each.subarray(leastForm));
  const eighths = Int32Array.from({ length: alphabet }, (_, k) => divide(8 * k, alphabet));
  const [byForm, byKind] = [new Int32Array(FORMS), new Int32Array(3)];
  for (let i = 0, p = first; i < count; i++, p++) {
    near.tally(i, form, byForm);
    near.tally(i, kind, byKind);
    const rank = rankOf(cells, i);
    element.shared(0, powerOf(strength[p]), leastForm);
    for (let k = 0, each = leastForm; k < alphabet; k++, each++) {
      const blob = 3 * binOf(each);
      element.own(1, k, vote(byForm[each]));
      element.own(2, k, vote(byForm[blob] + byForm[blob + 1] + byForm[blob + 2]));
      element.own(3, k, vote(byKind[each - blob]));
      element.own(4, k, 8 * rank + eighths[k]);
    }
    element.shared(5, Math.min(levels.sheet[p], 2), leastForm);
    form[p] = leastForm + element.token(reader, alphabet, counts[strength[p]]);
    kind[p] = form[p] % 3;
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      if (Math.abs(binOf(form[near.rows[n]]) - binOf(form[p])) <= 2) near.weights[n] *= 3;
    }
  }
  element.adapt();
  for (let p = first; p < first + count; p++) {
    levels.scale[p] = scaleBound(strength[p], form[p]) + reader.uniform(SCALE_COUNTS[strength[p]][form[p]]);
  }
}

/** @param {RunReader} reader @param {Layer} layer */
export function readAspects(reader, { levels, first, count, near }) {
  const { strength, aspectBin } = levels;
  const tally = new Int32Array(ASPECT_BINS);
  /** @type {Contexts} */
  const contexts = (element, i) => {
    near.tally(i, aspectBin, tally);
    element.shared(0, levels.form[first + i]);
    element.shared(1, 3 * powerOf(strength[first + i]) + levels.kind[first + i]);
    for (let k = 0; k < ASPECT_BINS; k++) element.own(2, k, vote(tally[k]));
    element.shared(3, divide(2 * near.sum(i, aspectBin), near.total(i) + 1));
  };
  const { values, bins } = reader.binned("aspect", ASPECT_BINS, count, contexts, (bounds, i) => {
    const step = aspectStep(strength[first + i]);
    for (let k = 0; k <= ASPECT_BINS; k++) bounds[k] = ceilDivide(LEAST_ASPECT + 128 * k, step);
  });
  levels.aspect.set(values, first);
  aspectBin.set(bins, first);
}

/** Blurs a tally of angles, which wraps round. @param {Int32Array} tally @param {number} reach @param {Int32Array} wide */
function widen(tally, reach, wide) {
  for (let k = 0; k < ANGLE_BINS; k++) wide[k] = 2 * tally[k] + tally[(k + reach) & 15] + tally[(k - reach) & 15];
}

/** @param {import("./model.js").Element} element @param {number} table @param {Int32Array} tally @param {number} stretch */
function setShares(element, table, tally, stretch) {
  const total = sumOf(tally) + 256;
  for (let k = 0; k < ANGLE_BINS; k++) {
    element.own(table, k, Math.min(halfOctaves(divide(128 * tally[k], total)), 13) + 14 * stretch);
  }
}

/** @param {RunReader} reader @param {Layer} layer */
export function readAngles(reader, { levels, first, count, near }) {
  const { kind, aspectBin, angleBin } = levels;
  const [tally, wide, wider] = [0, 1, 2].map(() => new Int32Array(ANGLE_BINS));
  /** @type {Contexts} */
  const contexts = (element, i) => {
    clear(tally);
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      const q = near.rows[n];
      tally[angleBin[q]] += near.weights[n] * clamp(aspectBin[q] - 2 + Math.min(kind[q], 1), 0, 4);
    }
    widen(tally, 1, wide);
    widen(wide, 2, wider);
    const stretch = clamp((aspectBin[first + i] >> 1) - 1, 0, 3);
    element.shared(0, stretch);
    for (let k = 0; k < ANGLE_BINS; k++) element.own(1, k, Math.min(halfOctaves(tally[k] >> 4), 19) + 20 * stretch);
    setShares(element, 2, wide, stretch);
    setShares(element, 3, wider, stretch);
  };
  const { values, bins } = reader.binned("angle", ANGLE_BINS, count, contexts, (bounds, i) => {
    const angles = angleCount(levels, first + i);
    for (let k = 0; k <= ANGLE_BINS; k++) bounds[k] = ceilDivide(k * angles, ANGLE_BINS);
  });
  levels.angle.set(values, first);
  angleBin.set(bins, first);
}
