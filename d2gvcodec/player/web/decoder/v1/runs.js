// Runs of values: spec/v1/entropy.md, section 3.

import { clamp, itemsWhere } from "../notation.js";
import { RangeDecoder } from "./range-decoder.js";

/** @typedef {(element: import("./model.js").Element, item: number) => void} Contexts sets an item's contexts */

const TAILS = ["setting", "lighting", "weight", "mesh", "count", "blue", "red", "fade", "path"];
const TAIL_BOUNDS = [
  0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024, 1536, 2048, 3072, 4096, 6144,
  8192, 12288, 16384, 24576, 32764,
];
const TAIL_BINS = TAIL_BOUNDS.length - 1;

/** Reads one packet's symbols, singly or in runs. */
export class RunReader extends RangeDecoder {
  /** @param {Uint8Array} payload @param {import("./model.js").Model} model @param {number[] | null} symbols */
  constructor(payload, model, symbols) {
    super(payload, symbols);
    this.model = model;
  }

  /** @param {string} name @param {number} alphabet @param {number} items @param {Contexts} contexts */
  tokens(name, alphabet, items, contexts) {
    const element = this.model[name];
    const values = new Int32Array(items);
    for (let i = 0; i < items; i++) {
      contexts(element, i);
      values[i] = element.token(this, alphabet);
    }
    element.adapt();
    return values;
  }

  /**
   * @param {string} name @param {number} alphabet @param {number} items @param {Contexts} contexts
   * @param {(bounds: Int32Array, item: number) => void} bound writes an item's `alphabet + 1` bounds
   */
  binned(name, alphabet, items, contexts, bound) {
    const element = this.model[name];
    const [bins, values, sizes] = [new Int32Array(items), new Int32Array(items), new Int32Array(items)];
    const [bounds, counts] = [new Int32Array(alphabet + 1), new Int32Array(alphabet)];
    for (let i = 0; i < items; i++) {
      contexts(element, i);
      bound(bounds, i);
      for (let k = 0; k < alphabet; k++) counts[k] = bounds[k + 1] - bounds[k];
      const bin = (bins[i] = element.token(this, alphabet, counts));
      values[i] = bounds[bin];
      sizes[i] = counts[bin];
    }
    element.adapt();
    for (let i = 0; i < items; i++) values[i] += this.uniform(sizes[i]);
    return { bins, values };
  }

  /** @param {string} name @param {number} items @param {Contexts} contexts @param {(item: number) => number} sizeOf */
  magnitudes(name, items, contexts, sizeOf) {
    const values = this.tokens(name, 4, items, contexts);
    const large = itemsWhere(items, (i) => values[i] === 3);
    const tail = TAILS.indexOf(name);
    const bins = this.tokens("tail", TAIL_BINS, large.length, (element, j) => {
      const size = Math.min(sizeOf(large[j]), 31);
      element.shared(0, tail);
      for (let k = 0; k < TAIL_BINS; k++) element.own(1, k, 32 * tail + 15 + clamp(k - size, -15, 16));
    });
    for (const [j, bin] of bins.entries()) values[large[j]] += this.number(TAIL_BOUNDS[bin], TAIL_BOUNDS[bin + 1] - 1);
    return values;
  }

  /** Gives signs to `values`, in place. @param {Int32Array} values */
  signs(values) {
    for (let i = 0; i < values.length; i++) if (values[i] !== 0 && this.flag()) values[i] = -values[i];
    return values;
  }

  /** Likewise. @param {string} name @param {Int32Array} values @param {Contexts} contexts */
  modelledSigns(name, values, contexts) {
    const element = this.model[name];
    for (let i = 0; i < values.length; i++) {
      if (values[i] === 0) continue;
      contexts(element, i);
      if (element.token(this, 2)) values[i] = -values[i];
    }
    element.adapt();
    return values;
  }

  /** @param {string} name @param {number} items @param {(item: number) => number} contextOf */
  signed(name, items, contextOf) {
    return this.signs(this.magnitudes(name, items, (element, i) => element.shared(0, contextOf(i)), contextOf));
  }
}
