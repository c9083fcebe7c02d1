// The probability model: spec/entropy.md, section 2. All weights lie in one array, whose 16 bits wrap as they must.

import { clamp } from "../notation.js";
import { CERTAIN, RangeDecoder } from "./range-decoder.js";

/** @typedef {Record<string, {nodes: number, tables: number[][], regions: number, variants: number, shifts: number[]}>} Priors */

const PRIOR_UNIT = 64;
const NOISE_STEP = 2531;
const CHANCES = Int16Array.from({ length: 2048 }, (_, i) =>
  clamp(Math.floor(CERTAIN / (1 + 2 ** ((1023.5 - i) / 32)) + 0.5), 1, CERTAIN - 1),
);

/** Where one kind of value has its weights. */
export class Element {
  /** @param {Priors[string]} prior @param {number} start of its tables @param {number} inRegion the start of its rows there */
  constructor({ nodes, tables, regions, shifts }, start, inRegion) {
    this.nodes = nodes;
    this.tables = tables.length;
    this.regions = regions;
    this.inRegion = inRegion;
    this.tableGain = 12 - shifts[0];
    this.regionGain = 12 - shifts[1];
    /** For each table, its first weight and its last row. */
    this.extents = new Int32Array(2 * tables.length);
    tables.forEach(({ length }, t) => {
      this.extents.set([start, length / nodes - 1], 2 * t);
      start += length;
    });
  }

  /** @param {number} table @param {number} context */
  rowOf(table, context) {
    return this.extents[2 * table] + Math.imul(Math.min(context, this.extents[2 * table + 1]), this.nodes);
  }
}

/** Reads decisions, and learns from them. */
export class Model extends RangeDecoder {
  noise = 0;
  /** Where the rows of the value at hand start: one for each of up to five tables, and one within each region. */
  a = 0;
  b = 0;
  c = 0;
  d = 0;
  e = 0;
  inRegion = 0;
  /** Where the regions of the place at hand start. */
  wide = 0;
  narrow = 0;
  /** The weights in a region. */
  regionSize = 0;

  /** @param {Priors} priors */
  constructor(priors) {
    super();
    const tables = Object.values(priors).flatMap((prior) => prior.tables);
    this.weights = new Int16Array(tables.reduce((sum, { length }) => sum + length, 0));
    let at = 0;
    const named = Object.entries(priors).map(([name, prior]) => {
      const element = new Element(prior, at, this.regionSize);
      for (const table of prior.tables)
        for (let i = 0; i < table.length; i++) this.weights[at++] = PRIOR_UNIT * table[i];
      this.regionSize += prior.variants * prior.nodes;
      return [name, element];
    });
    /** @type {Record<string, Element>} */
    this.elements = Object.fromEntries(named);
  }

  /** @type {RangeDecoder["start"]} */
  start(payload, symbols) {
    super.start(payload, symbols);
    this.noise = 0;
  }

  /** Returns where the first of them starts. @param {number} count */
  addRegions(count) {
    const { weights } = this;
    this.weights = new Int16Array(weights.length + count * this.regionSize);
    this.weights.set(weights);
    return weights.length;
  }

  /**
   * Starts a value, with a context for each of the element's tables. Returns the element, for the reading of the value.
   * @param {Element} element @param {number} variant @param {number} a
   */
  of(element, variant, a, b = 0, c = 0, d = 0, e = 0) {
    const { tables } = element;
    this.a = element.rowOf(0, a);
    if (tables > 1) this.b = element.rowOf(1, b);
    if (tables > 2) this.c = element.rowOf(2, c);
    if (tables > 3) this.d = element.rowOf(3, d);
    if (tables > 4) this.e = element.rowOf(4, e);
    this.inRegion = element.inRegion + Math.imul(variant, element.nodes);
    this.noise = (this.noise + NOISE_STEP) & (CERTAIN - 1);
    return element;
  }

  /** Loops over the rows would take as long as all the rest. @param {Element} element @param {number} node */
  decide(element, node) {
    const { weights, noise } = this;
    const { tables, regions } = element;
    const a = (this.a + node) | 0;
    const b = (this.b + node) | 0;
    const c = (this.c + node) | 0;
    const d = (this.d + node) | 0;
    const e = (this.e + node) | 0;
    let logit = weights[a];
    if (tables > 1) logit += weights[b];
    if (tables > 2) logit += weights[c];
    if (tables > 3) logit += weights[d];
    if (tables > 4) logit += weights[e];
    if (regions > 0) logit += weights[(this.wide + this.inRegion + node) | 0];
    if (regions > 1) logit += weights[(this.narrow + this.inRegion + node) | 0];
    const chance = CHANCES[((logit << 16) >> 21) + 1024];
    const bit = this.decision(chance);
    const error = 1 + ((CERTAIN - 2) & -bit) - chance;
    const move = ((error << element.tableGain) + noise) >> 12;
    weights[a] += move;
    if (tables > 1) weights[b] += move;
    if (tables > 2) weights[c] += move;
    if (tables > 3) weights[d] += move;
    if (tables > 4) weights[e] += move;
    if (regions > 0) {
      const regionMove = ((error << element.regionGain) + noise) >> 12;
      weights[(this.wide + this.inRegion + node) | 0] += regionMove;
      if (regions > 1) weights[(this.narrow + this.inRegion + node) | 0] += regionMove;
    }
    return bit;
  }
}
