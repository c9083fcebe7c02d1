// Meshes: spec/v1/packets.md, section 3.

import { ceilDivide, divide, halfOctaves } from "../notation.js";
import { sumParents } from "../sheet.js";
import { boxSum } from "./box-sum.js";

/**
 * @import { RunReader } from "./runs.js"
 * @import { Sheet, Tier } from "../sheet.js"
 * @typedef {ReturnType<typeof partOf>} Part
 * @typedef {{part: Part, key: number, node: number, crowd: number}} OpenNode
 */

const BLOCK = 4;

/** @param {RunReader} reader @param {Sheet[]} sheets @param {(() => void)[]} undo gets what takes each change back */
export function readMeshes(reader, sheets, undo) {
  const moving = sheets.filter((sheet) => sheet.frames > 1 && reader.flag());
  for (let t = Math.max(0, ...moving.map((sheet) => sheet.tiers.length)) - 1; t >= 0; t--) {
    const parts = [];
    for (const sheet of moving) {
      if (t >= sheet.tiers.length || !reader.flag()) continue;
      const tier = sheet.tiers[t];
      const before = { stepIndex: tier.stepIndex, levels: tier.levels.slice() };
      undo.push(() => Object.assign(tier, before));
      tier.stepIndex ||= reader.number(1, 95);
      parts.push(partOf(sheet, t));
    }
    /** @type {OpenNode[]} */
    const open = [];
    for (const part of parts) {
      for (let key = 0; key < part.place.length; key++) addOpenNodes(open, part, key, readBlocks(reader, part, key));
    }
    reader.model.block.adapt();
    if (open.length) readNodes(reader, open);
  }
}

/** Null where no node has a value. @param {Tier} tier @param {number} key */
function activity({ rows, columns, levels }, key) {
  let values = null;
  for (let node = 0, at = 2 * key * rows * columns; node < rows * columns; node++, at += 2) {
    if ((levels[at] | levels[at + 1]) === 0) continue;
    values ??= new Int32Array(rows * columns);
    values[node] = Math.min(Math.abs(levels[at]), 3) + Math.min(Math.abs(levels[at + 1]), 3);
  }
  return values;
}

/** @param {Int32Array[]} values for each keyframe @param {Int32Array} zeros */
function ever(values, zeros) {
  const sums = new Int32Array(zeros.length);
  for (const each of values)
    if (each !== zeros) for (let node = 0; node < sums.length; node++) sums[node] += each[node];
  return sums.map((sum) => divide(16 * sum, values.length));
}

/** @param {Sheet} sheet @param {number} t */
function partOf({ tiers, keyframes }, t) {
  const [tier, coarse] = [tiers[t], tiers.at(t + 1)];
  const zeros = new Int32Array(tier.rows * tier.columns);
  const around = keyframes.map((_, key) => {
    const values = activity(tier, key);
    return values ? boxSum(values, tier, 1) : zeros;
  });
  const above = keyframes.map((_, key) => {
    const values = coarse && activity(coarse, key);
    if (!values) return zeros;
    const sums = new Int32Array(zeros.length);
    sumParents(values, coarse, sums, tier);
    return sums;
  });
  const place = keyframes.map((key) => Math.min(t, 7) * 6 + Math.min(halfOctaves(key.after - key.before) >> 1, 5));
  const blocks = { rows: ceilDivide(tier.rows, BLOCK), columns: ceilDivide(tier.columns, BLOCK) };
  const blockNodes = Array.from({ length: blocks.rows * blocks.columns }, (_, block) =>
    nodesOfBlock(tier, divide(block, blocks.columns), block % blocks.columns),
  );
  const [everAbove, everAround] = [ever(above, zeros), ever(around, zeros)];
  const blockEverAbove = blockNodes.map((nodes) => halfOctaves(sumAt(everAbove, nodes) >> 2));
  const blockEverAround = blockNodes.map((nodes) => halfOctaves(sumAt(everAround, nodes) >> 4));
  return { tier, place, above, around, everAbove, everAround, blocks, blockNodes, blockEverAbove, blockEverAround };
}

/** @param {Tier} tier @param {number} blockRow @param {number} blockColumn */
function nodesOfBlock({ rows, columns }, blockRow, blockColumn) {
  const nodes = [];
  for (let row = BLOCK * blockRow; row < Math.min(BLOCK * (blockRow + 1), rows); row++) {
    for (let column = BLOCK * blockColumn; column < Math.min(BLOCK * (blockColumn + 1), columns); column++) {
      nodes.push(row * columns + column);
    }
  }
  return nodes;
}

/** @param {Int32Array} values @param {number[]} nodes */
function sumAt(values, nodes) {
  let sum = 0;
  for (let i = 0; i < nodes.length; i++) sum += values[nodes[i]];
  return sum;
}

/** One keyframe's flags. @param {RunReader} reader @param {Part} part @param {number} key */
function readBlocks(reader, part, key) {
  const element = reader.model.block;
  const flags = new Int32Array(part.blockNodes.length);
  element.shared(0, part.place[key]);
  for (let block = 0; block < flags.length; block++) {
    element.shared(1, halfOctaves(sumAt(part.above[key], part.blockNodes[block])));
    element.shared(2, halfOctaves(sumAt(part.around[key], part.blockNodes[block]) >> 2));
    element.shared(3, part.blockEverAbove[block]);
    element.shared(4, part.blockEverAround[block]);
    flags[block] = element.token(reader, 2);
  }
  return flags;
}

/** Where a node's x lies in its tier's levels. @param {Part} part @param {number} key @param {number} node */
function levelOf({ tier }, key, node) {
  return 2 * (key * tier.rows * tier.columns + node);
}

/** @param {OpenNode[]} open @param {Part} part @param {number} key @param {Int32Array} flags */
function addOpenNodes(open, part, key, flags) {
  const { rows, columns, levels } = part.tier;
  const crowds = flags.length === 1 ? [Math.min(divide(rows * columns, 3), 3)] : boxSum(flags, part.blocks, 1);
  for (let block = 0; block < flags.length; block++) {
    if (!flags[block]) continue;
    for (const node of part.blockNodes[block]) {
      const at = levelOf(part, key, node);
      if (levels[at] === 0 && levels[at + 1] === 0) open.push({ part, key, node, crowd: crowds[block] });
    }
  }
}

/** The contexts that `node` and `mesh` have in common. @param {import("./model.js").Element} element @param {OpenNode} open */
function setPlace(element, { part, key, node }) {
  element.shared(0, part.place[key]);
  element.shared(1, halfOctaves(part.above[key][node]));
  element.shared(2, halfOctaves(part.around[key][node]));
}

/** @param {RunReader} reader @param {OpenNode[]} open */
function readNodes(reader, open) {
  const patterns = reader.tokens("node", 4, open.length, (element, i) => {
    const { part, node, crowd } = open[i];
    setPlace(element, open[i]);
    element.shared(3, halfOctaves(part.everAbove[node]));
    element.shared(4, halfOctaves(part.everAround[node]));
    element.shared(5, crowd);
  });
  const typical = reader.number(0, 15);
  /** Each is twice an open node's number, plus the axis. @type {number[]} */
  const wanted = [];
  patterns.forEach((pattern, i) => {
    if (pattern & 1) wanted.push(2 * i);
    if (pattern & 2) wanted.push(2 * i + 1);
  });
  /** @type {import("./runs.js").Contexts} */
  const contexts = (element, j) => {
    setPlace(element, open[wanted[j] >> 1]);
    element.shared(3, 2 * typical + Number(patterns[wanted[j] >> 1] === 3));
  };
  const sizes = reader.magnitudes("mesh", wanted.length, contexts, () => 2 * typical);
  reader.signs(sizes.map((size) => 1 + size)).forEach((value, j) => {
    const { part, key, node } = open[wanted[j] >> 1];
    part.tier.levels[levelOf(part, key, node) + (wanted[j] & 1)] = value;
  });
}
