// Colours: spec/v1/packets.md, section 4.8.

import { divide, halfOctaves } from "../notation.js";
import { EDGE } from "../quantiser.js";
import { binOf } from "./form.js";
import { leaning } from "./neighbours.js";

/**
 * @import { Contexts, RunReader } from "./runs.js"
 * @import { Layer } from "./layer.js"
 */

/** @param {RunReader} reader @param {Layer} layer */
export function readColours(reader, layer) {
  const { levels, first, count } = layer;
  const left = new Uint32Array(count).map((_, i) => 1 << levels.strength[first + i]);
  /** @param {number} channel @param {Int32Array} values as read */
  const keep = (channel, values) => {
    for (let i = 0, p = first; i < count; i++, p++) {
      levels.colour[channel][p] = channel > 0 && levels.colour[0][p] < 0 ? -values[i] : values[i];
      levels.hue[channel][p] = Math.sign(values[i]);
      left[i] = Math.max(left[i] - values[i] * values[i], 0);
    }
    return values;
  };
  keep(0, readLuma(reader, layer));
  const blue = keep(1, readChroma(reader, layer, 1, left, new Int32Array(count)));
  keep(2, readChroma(reader, layer, 2, left, blue));
}

/** The low bits of luma's size. @param {number} strength */
function shiftOf(strength) {
  return Math.max(strength - 6, 0) >> 1;
}

/** @param {RunReader} reader @param {Layer} layer */
function readLuma(reader, { levels: { strength, form, kind, angleBin, hue }, first, count, near }) {
  const sizes = reader.tokens("luma", 14, count, (element, i) => {
    element.shared(0, strength[first + i] - 2 * shiftOf(strength[first + i]));
    element.shared(1, binOf(form[first + i]));
    element.shared(2, divide(16 * (near.having(i, hue[1]) + near.having(i, hue[2])), 2 * near.total(i) + 64));
  });
  for (let i = 0; i < count; i++) {
    const unit = 1 << shiftOf(strength[first + i]);
    sizes[i] = sizes[i] * unit + reader.uniform(unit);
  }
  return reader.modelledSigns("luma_sign", sizes, (element, i) => {
    const p = first + i;
    let lean = 0;
    let weight = 0;
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      const q = near.rows[n];
      if (kind[q] !== kind[p] || (kind[p] === EDGE && Math.abs(angleBin[q] - angleBin[p]) > 2)) continue;
      lean += hue[0][q] * near.weights[n];
      weight += near.weights[n];
    }
    element.shared(0, 3 * leaning(lean, weight) + kind[p]);
  });
}

/**
 * @param {RunReader} reader @param {Layer} layer @param {number} channel
 * @param {Uint32Array} left what remains of each squared norm @param {Int32Array} before the last chroma, as read
 */
function readChroma(reader, { levels: { strength, form, hue }, first, count, near }, channel, left, before) {
  const name = channel === 1 ? "blue" : "red";
  const signs = hue[channel];
  /** @param {number} i */
  const roomOf = (i) => halfOctaves(left[i]) >> 1;
  /** @type {Contexts} */
  const contexts = (element, i) => {
    element.shared(0, 12 * Math.min(strength[first + i], 11) + Math.min(roomOf(i), 11));
    element.shared(1, binOf(form[first + i]));
    element.shared(2, divide(16 * near.having(i, signs), near.total(i) + 64));
    element.shared(3, 2 * Math.min(Math.abs(before[i]), 3) + Math.abs(hue[0][first + i]));
  };
  return reader.modelledSigns(`${name}_sign`, reader.magnitudes(name, count, contexts, roomOf), (element, i) => {
    const weight = near.total(i);
    let agreement = 0;
    for (let n = near.starts[i]; n < near.starts[i + 1]; n++) {
      agreement += signs[near.rows[n]] * hue[1][near.rows[n]] * near.weights[n];
    }
    element.shared(0, 2 * leaning(near.sum(i, signs), weight) + Math.abs(hue[0][first + i]));
    element.shared(1, 3 * (before[i] ? leaning(agreement, weight) : 0) + Math.sign(before[i]) + 1);
  });
}
