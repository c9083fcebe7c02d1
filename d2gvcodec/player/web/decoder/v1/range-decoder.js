// The range decoder in its form below 2^53: spec/v1/entropy.md, section 1.

import { require } from "../errors.js";

export const TOTAL = 2 ** 24;

export class RangeDecoder {
  /** @param {Uint8Array} payload @param {number[] | null} symbols gets each symbol, for a digest */
  constructor(payload, symbols) {
    this.payload = payload;
    this.symbols = symbols;
    this.position = 0;
    this.scale = 2 ** 40 - 1;
    this.high = 0;
    this.low = 0;
    this.#shiftIn();
    this.#shiftIn();
  }

  #nextByte() {
    return this.position < this.payload.length ? this.payload[this.position++] : 0;
  }

  #shiftIn() {
    this.high = (this.high * TOTAL + this.low) * 256 + this.#nextByte();
    this.low = (this.#nextByte() << 16) | (this.#nextByte() << 8) | this.#nextByte();
  }

  #peek() {
    const scale = this.scale;
    require(this.high < scale);
    const upper = this.high * 4096 + (this.low >> 12);
    const leading = Math.floor(upper / scale);
    const lower = (upper - leading * scale) * 4096 + (this.low & 4095);
    return (leading * 4096 + Math.floor(lower / scale)) | 0;
  }

  /** @param {number} symbol @param {number} left @param {number} frequency */
  #consume(symbol, left, frequency) {
    const scaleHigh = Math.floor(this.scale / TOTAL);
    const scaleLow = this.scale - scaleHigh * TOTAL;
    const low = this.low - scaleLow * left;
    const borrow = Math.floor(low / TOTAL);
    this.high += borrow - scaleHigh * left;
    this.low = (low - borrow * TOTAL) | 0;
    const rangeLow = scaleLow * frequency;
    this.scale = scaleHigh * frequency + Math.floor(rangeLow / TOTAL);
    if (this.scale < 256) {
      this.scale = (scaleHigh * frequency * TOTAL + rangeLow) * 256;
      this.#shiftIn();
    }
    this.symbols?.push(symbol);
    return symbol;
  }

  /** A value from 0 to `size - 1`. @param {number} size */
  uniform(size) {
    require(size >= 1);
    if (size === 1) return 0;
    const each = (TOTAL / size) | 0;
    const value = Math.min((this.#peek() / each) | 0, size - 1);
    return this.#consume(value, value * each, value < size - 1 ? each : TOTAL - value * each);
  }

  /** @param {Int32Array} frequencies whose first ones add up to TOTAL */
  categorical(frequencies) {
    const quantile = this.#peek();
    let token = 0;
    let left = 0;
    while (left + frequencies[token] <= quantile) left += frequencies[token++];
    return this.#consume(token, left, frequencies[token]);
  }

  /** Both ends are included. @param {number} low @param {number} high */
  number(low, high) {
    return low + this.uniform(high - low + 1);
  }

  flag() {
    return this.uniform(2) === 1;
  }
}
