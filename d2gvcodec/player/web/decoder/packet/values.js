// Values: spec/entropy.md, section 3. A method that takes an element takes it from `of`, which sets the contexts.

import { Model } from "./model.js";

/** @import { Element } from "./model.js" */

const CLASS_STARTS = Int32Array.of(0, 1, 2, 3, 4, 6, 8, 12, 16, 24, 32, 48, 64, 128, 256, 512, 1024);
export const BINS = 16;

export class ValueReader extends Model {
  /** That of the last binned value. */
  bin = 0;

  /** @param {Element} element */
  bit(element) {
    return this.decide(element, 0);
  }

  /** @param {Element} element @param {number} most */
  magnitude(element, most) {
    let low = 0;
    for (let node = 0; node < element.nodes; node++) {
      const end = CLASS_STARTS[node + 1];
      if (end > most || this.decide(element, node) === 0) {
        return end - low === 1 ? low : this.within(low, Math.min(end, most + 1));
      }
      low = end;
    }
    while (2 * low <= most && this.flag()) low *= 2;
    return this.within(low, Math.min(2 * low, most + 1));
  }

  /** @param {number} size */
  withPlainSign(size) {
    return size === 0 ? 0 : withSign(size, this.share(2));
  }

  /** @param {Element} element @param {Int32Array} starts of the bins @param {number} low @param {number} end */
  binned(element, starts, low, end) {
    let found = 0;
    for (let half = BINS >> 1; half > 0; half >>= 1) {
      const middle = starts[found + half];
      if (middle <= low || (middle < end && this.decide(element, found + half) === 1)) {
        found += half;
        low = Math.max(low, middle);
      } else {
        end = Math.min(end, middle);
      }
    }
    this.bin = found;
    return this.within(low, end);
  }

  /** @param {string} name @param {number} context */
  change(name, context) {
    return this.withPlainSign(this.magnitude(this.of(this.elements[name], 0, context), 65535));
  }

  /** @param {string} name @param {number} items @param {(item: number) => number} contextOf */
  signed(name, items, contextOf) {
    return new Int32Array(items).map((_, i) => this.change(name, contextOf(i)));
  }

  /** A magnitude of the element `head`. @param {number} context @param {number} most */
  head(context, most) {
    return this.magnitude(this.of(this.elements.head, 0, context), most);
  }
}

/** @param {number} size @param {number} negative 0 or 1 */
export function withSign(size, negative) {
  return (size ^ (0 - negative)) + negative;
}

/** @param {number} value */
export function sign(value) {
  return (value >> 31) | ((0 - value) >>> 31);
}

/** 0 to 8. @param {number} a @param {number} b */
export function signPair(a, b) {
  return 3 * sign(a) + sign(b) + 4;
}
