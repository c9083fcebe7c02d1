// The probability model: spec/entropy.md, section 2. All weights lie in one array, whose 16 bits wrap as they must.

import { clamp } from "../notation.js";
import { CERTAIN, RangeDecoder } from "./range-decoder.js";

/** @typedef {Record<string, {nodes: number, tables: number[][], regions: number, variants: number, shifts: number[]}>} Priors */

const PRIOR_UNIT = 64;
const NOISE_STEP = 2531;
const CHANCES = Int16Array.from({ length: 2048 }, (_, i) =>
  clamp(Math.floor(CERTAIN / (1 + 2 ** ((1023.5 - i) / 32)) + 0.5), 1, CERTAIN - 1),
);

/** Where the rows of the value at hand start: those of its tables, and then those of its regions. */
const rows = new Int32Array(8);

/** Where one kind of value has its weights. */
export class Element {
  /** @param {Priors[string]} prior @param {number} start of its tables @param {number} inRegion the start of its rows there */
  constructor({ nodes, tables, regions, shifts }, start, inRegion) {
    this.nodes = nodes;
    this.tables = tables.length;
    this.rows = tables.length + regions;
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
    rows[0] = element.rowOf(0, a);
    if (tables > 1) rows[1] = element.rowOf(1, b);
    if (tables > 2) rows[2] = element.rowOf(2, c);
    if (tables > 3) rows[3] = element.rowOf(3, d);
    if (tables > 4) rows[4] = element.rowOf(4, e);
    const inRegion = element.inRegion + Math.imul(variant, element.nodes);
    rows[tables] = this.wide + inRegion;
    rows[tables + 1] = this.narrow + inRegion;
    this.noise = (this.noise + NOISE_STEP) & (CERTAIN - 1);
    return element;
  }

  /** @param {Element} element @param {number} node */
  decide(element, node) {
    const { weights, noise } = this;
    const { tables, rows: count } = element;
    let logit = 0;
    for (let r = 0; r < count; r++) logit = (logit + weights[(rows[r] + node) | 0]) | 0;
    const chance = CHANCES[((logit << 16) >> 21) + 1024];
    const bit = this.decision(chance);
    const error = 1 + ((CERTAIN - 2) & -bit) - chance;
    const tableMove = ((error << element.tableGain) + noise) >> 12;
    const regionMove = ((error << element.regionGain) + noise) >> 12;
    for (let r = 0; r < count; r++) weights[(rows[r] + node) | 0] += r < tables ? tableMove : regionMove;
    return bit;
  }
}
