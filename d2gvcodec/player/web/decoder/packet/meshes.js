// Meshes: spec/packets.md, section 4.

import { require } from "../errors.js";
import { NODE_WORK } from "../limits.js";
import { halfOctaves } from "../notation.js";
import { Areas } from "./areas.js";
import { sign, signPair, withSign } from "./values.js";

/**
 * @import { Sheet, Tier } from "../sheet.js"
 * @import { Gop } from "./reader.js"
 *
 * @typedef {object} Part one keyframe of one tier, in one packet
 * @property {Areas} areas
 * @property {Areas | null} coarser
 * @property {number} shift
 * @property {number} stage
 * @property {number} key
 * @property {number} parent
 * @property {number} place
 */

const MOST_LEVEL = 32767;

/** [sheet][tier]. @param {Sheet[]} sheets */
export function startMeshes(sheets) {
  return sheets.map(({ tiers, keyframes }) => tiers.map((tier) => new Areas(tier, keyframes.length)));
}

/** @param {Gop} gop @param {(() => void)[]} undo gets what takes each change back */
export function readMeshes(gop, undo) {
  const { reader } = gop;
  let moves = 0;
  gop.scene.sheets.forEach(({ frames, keyframes }, number) => {
    if (frames === 1 || !(moves = reader.head(18 + moves, 1))) return;
    const mesh = gop.meshes[number];
    for (let t = mesh.length - 1; t >= 0; t--) {
      const [areas, coarser] = [mesh[t], mesh.at(t + 1) ?? null];
      const { tier } = areas;
      const context = 4 * (coarser?.changed ?? 2) + 2 * Number(tier.stepIndex > 0) + areas.changed;
      areas.changed = reader.bit(reader.of(reader.elements.tier, 0, context, t));
      if (!areas.changed) continue;
      const before = { stepIndex: tier.stepIndex, levels: tier.levels.slice() };
      undo.push(() => Object.assign(tier, before));
      const shift = readStep(gop, areas);
      const stage = areas.moving === 0 ? 0 : shift > 0 ? 2 : 1;
      for (let key = 0; key < keyframes.length; key++) {
        const { before, after, parent } = keyframes[key];
        const place = 6 * Math.min(t, 7) + Math.min(halfOctaves(after - before) >> 1, 5);
        const part = { areas, coarser, shift, stage, key, parent, place };
        gop.spend(1);
        if (readAreaFlag(gop, part, areas.depth, 0, 0, 0)) readArea(gop, part, areas.depth, 0, 0);
      }
    }
  });
}

/** Returns how often the step was halved. @param {Gop} gop @param {Areas} areas */
function readStep(gop, { tier, moving }) {
  if (moving === 0) {
    gop.lastStep += gop.reader.change("head", 20);
    require(gop.lastStep >= 1 && gop.lastStep <= 95);
    tier.stepIndex = gop.lastStep;
    return 0;
  }
  const shift = (gop.lastShift = gop.reader.head(21 + Math.min(gop.lastShift, 2), (tier.stepIndex - 1) >> 2));
  tier.stepIndex -= 4 * shift;
  if (shift > 0) double(tier.levels, shift);
  return shift;
}

/** @param {Int16Array} levels @param {number} times */
function double(levels, times) {
  for (let i = 0; i < levels.length; i++) {
    if (levels[i] === 0) continue;
    require(Math.abs(levels[i]) <= MOST_LEVEL >> times);
    levels[i] <<= times;
  }
}

/**
 * @param {Gop} gop @param {Part} part @param {number} level @param {number} row @param {number} column
 * @param {number} siblings
 */
function readAreaFlag({ reader }, { areas, coarser, stage, key, parent, place }, level, row, column, siblings) {
  const at = areas.at(level, row, column);
  const own = key * areas.size + at;
  const ofParent = parent < 0 ? 0 : areas.heat[parent * areas.size + at];
  let above = 0;
  if (coarser !== null) {
    const there = level > 0 ? coarser.at(level - 1, row, column) : coarser.at(0, row >> 1, column >> 1);
    above = coarser.heat[key * coarser.size + there];
  }
  const height = level === areas.depth ? 3 : Math.min(level, 2);
  const element = reader.of(
    reader.elements.area,
    0,
    4 * place + height,
    4 * (6 * siblings + 2 * stage + areas.flagged[own]) + height,
    4 * halfOctaves(areas.heat[own]) + height,
    4 * (7 * (halfOctaves(ofParent) >> 1) + (halfOctaves(above) >> 1)) + height,
    4 * halfOctaves(areas.allHeat[at]) + height,
  );
  return reader.bit(element);
}

/** @param {Gop} gop @param {Part} part @param {number} level @param {number} row @param {number} column */
function readArea(gop, part, level, row, column) {
  part.areas.flag(part.key, level, row, column);
  if (level === 0) {
    readNode(gop, part, row, column);
    return;
  }
  const { rows, columns } = part.areas.grids[level - 1];
  const wide = 2 * column + 1 < columns ? 1 : 0;
  const quarters = (2 * row + 1 < rows ? 2 : 1) << wide;
  gop.spend(quarters);
  let changed = 0; // a bit for each quarter
  for (let i = 0, count = 0; i < quarters; i++) {
    const siblings = 4 * count + quarters - 1 - i;
    if (
      siblings === 0 ||
      readAreaFlag(gop, part, level - 1, 2 * row + (i >> wide), 2 * column + (i & wide), siblings)
    ) {
      changed |= 1 << i;
      count++;
    }
  }
  for (let i = 0; i < quarters; i++) {
    if ((changed >> i) & 1) readArea(gop, part, level - 1, 2 * row + (i >> wide), 2 * column + (i & wide));
  }
}

/** @param {number} level */
function sizeClass(level) {
  return Math.min(halfOctaves(Math.abs(level)), 9);
}

/** Where a node's x lies in its tier's levels. @param {Tier} tier @param {number} key @param {number} row @param {number} column */
function levelOf({ rows, columns }, key, row, column) {
  return 2 * ((key * rows + row) * columns + column);
}

/** @param {Gop} gop @param {Part} part @param {number} row @param {number} column */
function readNode(gop, { areas, coarser, shift, stage, key, parent, place }, row, column) {
  const { reader } = gop;
  const { tier } = areas;
  const { rows, columns, levels } = tier;
  gop.spend(NODE_WORK);
  let last = 0; // the change in x
  for (let axis = 0, at = levelOf(tier, key, row, column); axis < 2; axis++, at++) {
    const known = levels[at];
    const left = column > 0 ? levels[at - 2] : 0;
    const right = column + 1 < columns ? levels[at + 2] : 0;
    const up = row > 0 ? levels[at - 2 * columns] : 0;
    const down = row + 1 < rows ? levels[at + 2 * columns] : 0;
    const ofParent = parent < 0 ? 0 : levels[levelOf(tier, parent, row, column) + axis];
    const least = axis === 1 && last === 0 ? 1 : 0;
    const turn = axis + least;
    const element = reader.of(
      reader.elements.node,
      0,
      3 * place + turn,
      3 * (4 * sizeClass(known) + Math.min(shift, 3)) + turn,
      3 * sizeClass(Math.abs(left) + Math.abs(right) + Math.abs(up) + Math.abs(down)) + turn,
      3 * sizeClass(ofParent) + turn,
      3 * sizeClass(last) + stage,
    );
    const size = least + reader.magnitude(element, 65535 - least);
    if (size === 0) continue;
    const above = coarser === null ? 0 : coarser.tier.levels[levelOf(coarser.tier, key, row >> 1, column >> 1) + axis];
    const moved = known === 0 ? 0 : 1;
    const byNear = 2 * signPair(left + right, up + down) + moved;
    const byKin = 2 * signPair(ofParent, above) + moved;
    last = withSign(
      size,
      reader.bit(reader.of(reader.elements.node_sign, 0, 3 * (sign(known) + 1) + stage, byNear, byKin)),
    );
    require(Math.abs(known + last) <= MOST_LEVEL);
    levels[at] = known + last;
    areas.moving += (known + last === 0 ? 0 : 1) - moved;
  }
}
