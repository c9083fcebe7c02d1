// The range decoder: spec/entropy.md, section 1. Its registers stay below 2^30, so no engine needs to box them.

export const CERTAIN = 4096;
const LEAST_RANGE = 4194304;
const WIDEST_UNIFORM = 4096;

export class RangeDecoder {
  /** @type {Uint8Array} */
  payload = new Uint8Array();
  /** @type {number[] | null} */
  symbols = null;
  position = 0;
  range = 1;
  offset = 0;

  /** @param {Uint8Array} payload @param {number[] | null} symbols gets each symbol, for a digest */
  start(payload, symbols) {
    this.payload = payload;
    this.symbols = symbols;
    this.position = this.offset = 0;
    this.range = 1;
    this.fill();
  }

  fill() {
    while (this.range < LEAST_RANGE) {
      this.offset = (this.offset << 8) | (this.position < this.payload.length ? this.payload[this.position++] : 0);
      this.range <<= 8;
    }
  }

  /** @param {number} symbol @param {number} left @param {number} size */
  consume(symbol, left, size) {
    this.offset -= left;
    this.range = size;
    if (size < LEAST_RANGE) this.fill();
    if (this.symbols !== null) this.symbols.push(symbol);
    return symbol;
  }

  /** @param {number} chance of a 1 */
  decision(chance) {
    const bound = Math.imul(this.range >> 12, chance);
    // All ones for a 1. A branch here could not be predicted.
    const one = (this.offset - bound) >> 31;
    return this.consume(one & 1, bound & ~one, (bound & one) | ((this.range - bound) & ~one));
  }

  /** @param {number} size */
  share(size) {
    const each = (this.range / size) | 0;
    const value = Math.min((this.offset / each) | 0, size - 1);
    const left = Math.imul(value, each);
    return this.consume(value, left, value < size - 1 ? each : this.range - left);
  }

  /** From `low` to `end - 1`. @param {number} low @param {number} end */
  within(low, end) {
    if (end - low > WIDEST_UNIFORM) {
      low += WIDEST_UNIFORM * this.share((end - low + WIDEST_UNIFORM - 1) >> 12);
      end = Math.min(end, low + WIDEST_UNIFORM);
    }
    return end - low > 1 ? low + this.share(end - low) : low;
  }

  /** Both ends are included. @param {number} low @param {number} high */
  number(low, high) {
    return this.within(low, high + 1);
  }

  flag() {
    return this.share(2) === 1;
  }
}
