// A GoP that has panes, and its packets: spec/panes.md, sections 1 and 2.

import { InvalidPacket, Refusal, require } from "./errors.js";
import { Fields } from "./fields.js";
import { GopReader } from "./gop.js";
import * as limits from "./limits.js";
import { emptyScene } from "./scene.js";

/**
 * @import { Picture } from "./scene.js"
 * @typedef {{left: number, top: number, right: number, bottom: number, first: number, end: number, corner: number[]}} Pane
 */

const PANES = 3;
const ALIGNMENT = 4;

/** @param {number[]} values */
const sum = (values) => values.reduce((a, b) => a + b, 0);

/** @param {Picture} picture @param {number} frames @param {any} priors @param {number} syntax */
export function readerOf(picture, frames, priors, syntax) {
  return syntax === PANES ? new PanesReader(picture, frames, priors) : new GopReader(picture, frames, priors, syntax);
}

export class PanesReader {
  /** Whether a packet was invalid. No later one is read. */
  invalid = false;
  /** @type {{pane: Pane, reader: GopReader}[]} */
  panes = [];
  /** @type {Uint8Array[]} */
  #valid = [];
  #priors;

  /** @param {Picture} picture @param {number} frames @param {any} priors of version 2 */
  constructor(picture, frames, priors) {
    this.#priors = priors;
    /** Stays flat. Its `layerEnds` count the valid packets. */
    this.scene = emptyScene(picture, frames);
  }

  /** Returns whether the packet was valid. @param {Uint8Array} payload @param {number[] | null} symbols gets its symbols */
  read(payload, symbols = null) {
    if (this.invalid) return false;
    try {
      this.#readParts(payload, symbols);
      this.#valid.push(payload);
      this.scene.layerEnds.push(0);
    } catch (error) {
      if (!(error instanceof InvalidPacket || error instanceof Refusal)) throw error;
      // Invalid packets are rare, so reading the valid ones twice is cheaper than being ready to undo each.
      this.panes = [];
      for (const valid of this.#valid) this.#readParts(valid, null);
      this.invalid = true;
    }
    return !this.invalid;
  }

  /** @param {Uint8Array} payload @param {number[] | null} symbols */
  #readParts(payload, symbols) {
    const fields = new Fields(payload, 0, () => new Refusal("a packet is too short"));
    const isFirst = this.panes.length === 0;
    if (isFirst) this.panes = readPanes(fields, this.scene).map((pane) => ({ pane, reader: this.#readerOf(pane) }));
    const everyone = 2 ** this.panes.length - 1;
    const present = fields.varint("parts", isFirst ? everyone : 1, everyone);
    const readers = this.panes.filter((_, number) => (present >> number) & 1).map(({ reader }) => reader);
    const sizes = readers.slice(1).map(() => fields.varint("size", 1));
    const last = payload.length - fields.position - sum(sizes);
    require(last >= 1);
    [...sizes, last].forEach((size, at) => {
      require(readers[at].read(payload.subarray(fields.position, (fields.position += size)), symbols));
      checkTotals(this.panes.map(({ reader }) => reader));
    });
  }

  /** @param {Pane} pane */
  #readerOf({ right, bottom, first, end, corner }) {
    const picture = { width: right - corner[0], height: bottom - corner[1], fallback: [0, 0, 0] };
    return new GopReader(picture, end - first, this.#priors, 2);
  }
}

/** @param {Fields} fields @param {import("./scene.js").Scene} scene @returns {Pane[]} */
function readPanes(fields, { width, height, frames }) {
  const panes = Array.from({ length: fields.varint("panes", 2, limits.MOST_PANES) }, () => {
    const [left, top] = [fields.varint("left"), fields.varint("top")];
    const [right, bottom] = [fields.varint("right", left + 1, width), fields.varint("bottom", top + 1, height)];
    const first = fields.varint("first");
    const end = fields.varint("end", first + 1, frames);
    return { left, top, right, bottom, first, end, corner: [left - (left % ALIGNMENT), top - (top % ALIGNMENT)] };
  });
  require(panes[0].first === 0 && panes[0].end === frames);
  const area = sum(panes.map(({ left, top, right, bottom }) => (right - left) * (bottom - top)));
  require(area <= limits.MOST_COVER * width * height);
  return panes;
}

/** @param {GopReader[]} readers */
function checkTotals(readers) {
  const sheets = readers.flatMap(({ scene }) => scene.sheets);
  const nodes = sheets.flatMap(({ frames, tiers }) => tiers.map(({ rows, columns }) => frames * rows * columns));
  const most = readers.some(({ scene }) => scene.field) ? limits.MOST_PRIMITIVES_IN_A_FIELD : limits.MOST_PRIMITIVES;
  require(sum(nodes) <= limits.MOST_NODES);
  require(sum(readers.map(({ levels }) => levels.count)) <= most);
  require(sum(readers.map(({ levels }) => levels.corrections.count)) <= limits.MOST_CORRECTIONS);
}
