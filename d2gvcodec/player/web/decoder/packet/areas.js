// The quadtree of a tier's areas, and what it keeps from packet to packet: spec/packets.md, section 4.1.

import { ceilDivide } from "../notation.js";

const MOST_HEAT = 127;

/** A pyramid has each level's areas row by row, in a border that may be warmed and is never read. */
export class Areas {
  /** The flag that was last read for the tier. */
  changed = 0;
  /** How many of its levels are not 0. */
  moving = 0;
  /** Of one pyramid. */
  size = 0;
  /** @type {{rows: number, columns: number, stride: number, start: number}[]} */
  grids = [];

  /** @param {import("../sheet.js").Tier} tier @param {number} keyframes */
  constructor(tier, keyframes) {
    this.tier = tier;
    this.depth = 32 - Math.clz32(Math.max(tier.rows, tier.columns) - 1);
    for (let level = 0; level <= this.depth; level++) {
      const [rows, columns] = [ceilDivide(tier.rows, 1 << level), ceilDivide(tier.columns, 1 << level)];
      this.grids.push({ rows, columns, stride: columns + 2, start: this.size + columns + 3 });
      this.size += (rows + 2) * (columns + 2);
    }
    /** A pyramid for each keyframe. */
    this.flagged = new Uint8Array(keyframes * this.size);
    this.heat = new Uint8Array(keyframes * this.size);
    this.allHeat = new Uint8Array(this.size);
  }

  /** An area's place in a pyramid. @param {number} level @param {number} row @param {number} column */
  at(level, row, column) {
    const grid = this.grids[level];
    return grid.start + Math.imul(row, grid.stride) + column;
  }

  /** @param {number} key @param {number} level @param {number} row @param {number} column */
  flag(key, level, row, column) {
    const at = this.at(level, row, column);
    const { stride } = this.grids[level];
    this.flagged[key * this.size + at] = 1;
    warm(this.heat, key * this.size + at, stride);
    warm(this.allHeat, at, stride);
  }
}

/** @param {Uint8Array} heat @param {number} middle @param {number} stride */
function warm(heat, middle, stride) {
  for (let at = middle - stride; at <= middle + stride; at += stride) {
    const weight = at === middle ? 2 : 1;
    heat[at - 1] = Math.min(heat[at - 1] + weight, MOST_HEAT);
    heat[at] = Math.min(heat[at] + 2 * weight, MOST_HEAT);
    heat[at + 1] = Math.min(heat[at + 1] + weight, MOST_HEAT);
  }
}
