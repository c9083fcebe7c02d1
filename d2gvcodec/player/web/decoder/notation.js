// The common functions of spec/README.md.

/** @param {number} value @param {number} low @param {number} high */
export function clamp(value, low, high) {
  return Math.min(Math.max(value, low), high);
}

/** The specification's `a // b`, for results that fit 32 bits. @param {number} a @param {number} b */
export function divide(a, b) {
  return Math.floor(a / b) | 0;
}

/** For results that fit 32 bits. @param {number} a @param {number} b */
export function ceilDivide(a, b) {
  return Math.ceil(a / b) | 0;
}

/** @param {number} value from 0 to 2^32 - 1 */
export function halfOctaves(value) {
  const shift = Math.max(30 - Math.clz32(value), 0);
  return 2 * shift + (value >>> shift);
}

const POWERS = Int32Array.from({ length: 256 }, (_, i) => Math.floor(2 ** (15 + i / 256) + 0.5));

/** About `2 ** (log / 256)`, rounded down. @param {number} log below 31 octaves */
export function power(log) {
  const shift = (log >> 8) - 15;
  return shift >= 0 ? POWERS[log & 255] << shift : POWERS[log & 255] >> Math.min(-shift, 31);
}

const FRACTIONS = Float64Array.from({ length: 256 }, (_, i) => 2 ** (i / 256));
const OCTAVES = Float64Array.from({ length: 64 }, (_, i) => 2 ** (i - 32));

/** `2 ** (log / 256)`, without the cost of a power. @param {number} log a whole number, within 32 octaves of 0 */
export function exactPower(log) {
  return FRACTIONS[log & 255] * OCTAVES[(log >> 8) + 32];
}

/** The numbers below `count` that pass a test. @param {number} count @param {(item: number) => boolean} test */
export function itemsWhere(count, test) {
  const items = new Int32Array(count);
  let found = 0;
  for (let i = 0; i < count; i++) if (test(i)) items[found++] = i;
  return items.subarray(0, found);
}
