// The header's kinds of field: spec/container.md, section 1.

import { Refusal } from "./errors.js";

const MOST_ZEROS = 16;

/** @param {string} why */
export const damaged = (why) => new Refusal(`the header is damaged (${why})`);

/** @param {string} name @param {number} value @param {number} low @param {number} high */
export function within(name, value, low, high) {
  if (value < low || value > high) throw damaged(`${name} is ${value}, outside ${low} to ${high}`);
  return value;
}

/** @param {number} code */
const signed = (code) => (code % 2 ? -(code + 1) / 2 : code / 2);

export class Fields {
  /** @param {Uint8Array} bytes @param {number} position @param {() => Refusal} overrun */
  constructor(bytes, position, overrun) {
    this.bytes = bytes;
    this.position = position;
    this.overrun = overrun;
  }

  /** @param {number} size */
  skip(size) {
    this.position += size;
    if (this.position > this.bytes.length) throw this.overrun();
  }

  u8() {
    this.skip(1);
    return this.bytes[this.position - 1];
  }

  /** @param {string} name */
  varint(name, low = 0, high = Infinity) {
    let value = 0;
    for (let i = 0; i < 7; i++) {
      const byte = this.u8();
      value += (byte & 127) * 128 ** i;
      if (byte < 128) return within(name, value, low, high);
    }
    throw damaged(`${name} is too long`);
  }

  /** @param {string} name */
  svarint(name) {
    return signed(this.varint(name));
  }
}

/** Bit fields, highest bit first. It takes a byte only when it needs one, so the padding is skipped. */
export class Bits {
  #byte = 0;
  #left = 0;

  /** @param {Fields} fields */
  constructor(fields) {
    this.fields = fields;
  }

  /** @param {number} count */
  bits(count) {
    let value = 0;
    for (let i = 0; i < count; i++) {
      if (this.#left === 0) [this.#byte, this.#left] = [this.fields.u8(), 8];
      value = 2 * value + ((this.#byte >> --this.#left) & 1);
    }
    return value;
  }

  /** @param {number} order */
  golomb(order) {
    for (let zeros = 0; zeros <= MOST_ZEROS; zeros++) {
      if (this.bits(1)) return signed(2 ** (zeros + order) + this.bits(zeros + order) - 2 ** order);
    }
    throw damaged("a code in the layer table is too long");
  }
}
