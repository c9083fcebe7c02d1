// The probability model: spec/v1/entropy.md, section 2.

import { clamp, power } from "../notation.js";
import { TOTAL } from "./range-decoder.js";

/**
 * @typedef {Record<string, (number[] | number[][])[]>} Priors the parsed priors.json
 * @typedef {Record<string, Element>} Model
 */

const PRIOR_UNIT = 32;
const ONE = 65536;
const PRIOR_EVIDENCE = 786432;
const LEARNING_RATE = 480;
const LARGEST_UPDATE = 384;
const FORBIDDEN = -1048576;
const LARGEST_GAP = 5376;
const LARGEST_ALPHABET = 64;

const LOG_COUNTS = Int32Array.from({ length: 257 }, (_, n) => (n ? Math.floor(256 * Math.log2(n) + 0.5) : FORBIDDEN));
const ODDS = Int32Array.from({ length: LARGEST_GAP + 1 }, (_, gap) => power(20 * 256 - gap));

const odds = new Int32Array(LARGEST_ALPHABET);
const frequencies = new Int32Array(LARGEST_ALPHABET);

/** One kind of token. Set a context for each table, with `shared` or `own`, and then call `token`. */
export class Element {
  /** @param {Priors[string]} priors */
  constructor(priors) {
    const tables = priors.map((table) => table.flat());
    this.tables = tables.length;
    this.lastRows = Int32Array.from(priors, (table) => table.length - 1);
    /** 0 for an own table. */
    this.columns = Int32Array.from(priors, ([row]) => (Array.isArray(row) ? row.length : 0));
    this.offsets = Int32Array.from(tables, (_, t) => tables.slice(0, t).reduce((sum, each) => sum + each.length, 0));
    this.weights = Int32Array.from(tables.flat(), (prior) => prior * PRIOR_UNIT);
    this.evidence = new Float64Array(this.weights.length).fill(PRIOR_EVIDENCE);
    this.gradients = new Float64Array(this.weights.length);
    /** [table][token]; a shared table has only token 0's, which the others follow. */
    this.slots = new Int32Array(this.tables * LARGEST_ALPHABET);
  }

  /** @param {number} table @param {number} context */
  shared(table, context, first = 0) {
    const row = Math.min(context, this.lastRows[table]);
    this.slots[table * LARGEST_ALPHABET] = this.offsets[table] + row * this.columns[table] + first;
  }

  /** @param {number} table @param {number} token @param {number} context */
  own(table, token, context) {
    this.slots[table * LARGEST_ALPHABET + token] = this.offsets[table] + Math.min(context, this.lastRows[table]);
  }

  /**
   * @param {import("./range-decoder.js").RangeDecoder} decoder
   * @param {number} alphabet
   * @param {Int32Array | null} counts how many values each token stands for
   */
  token(decoder, alphabet, counts = null) {
    if (alphabet === 1) return 0;
    this.#weigh(alphabet, counts);
    const chosen = decoder.categorical(frequencies);
    this.#learn(alphabet, chosen);
    return chosen;
  }

  /** Fills `frequencies`. @param {number} alphabet @param {Int32Array | null} counts */
  #weigh(alphabet, counts) {
    const { weights, slots, columns } = this;
    const logits = frequencies;
    for (let k = 0; k < alphabet; k++) logits[k] = counts ? LOG_COUNTS[Math.min(counts[k], 256)] : 0;
    for (let table = 0; table < this.tables; table++) {
      const row = table * LARGEST_ALPHABET;
      if (columns[table]) for (let k = 0, first = slots[row]; k < alphabet; k++) logits[k] += weights[first + k];
      else for (let k = 0; k < alphabet; k++) logits[k] += weights[slots[row + k]];
    }
    let largest = logits[0];
    for (let k = 1; k < alphabet; k++) largest = Math.max(largest, logits[k]);
    let sum = 0;
    for (let k = 0; k < alphabet; k++) sum += odds[k] = ODDS[Math.min(largest - logits[k], LARGEST_GAP)];
    const scale = Math.floor(((TOTAL - alphabet) * 65536) / sum) / 65536;
    let remainder = TOTAL;
    for (let k = 0; k < alphabet - 1; k++) remainder -= frequencies[k] = 1 + ((odds[k] * scale) | 0);
    frequencies[alphabet - 1] = remainder;
  }

  /** @param {number} alphabet @param {number} chosen */
  #learn(alphabet, chosen) {
    const { gradients, evidence, slots, columns, tables } = this;
    for (let k = 0; k < alphabet; k++) {
      const expected = frequencies[k] >> 8;
      const gradient = (k === chosen ? ONE : 0) - expected;
      if (gradient === 0) continue;
      const variance = (expected * (ONE - expected)) >> 16;
      for (let table = 0, row = 0; table < tables; table++, row += LARGEST_ALPHABET) {
        const slot = columns[table] ? slots[row] + k : slots[row + k];
        gradients[slot] += gradient;
        evidence[slot] += variance;
      }
    }
  }

  adapt() {
    const { weights, gradients, evidence } = this;
    for (let slot = 0; slot < weights.length; slot++) {
      if (gradients[slot] === 0) continue;
      const divisor = evidence[slot] * this.tables;
      const step = Math.floor((gradients[slot] * LEARNING_RATE + Math.floor(divisor / 2)) / divisor);
      weights[slot] += clamp(step, -LARGEST_UPDATE, LARGEST_UPDATE);
      gradients[slot] = 0;
    }
  }
}

/** @param {Priors} priors @returns {Model} */
export function startModel(priors) {
  return Object.fromEntries(Object.entries(priors).map(([name, tables]) => [name, new Element(tables)]));
}
