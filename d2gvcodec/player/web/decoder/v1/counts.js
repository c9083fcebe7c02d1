// How many primitives each cell gets: spec/v1/packets.md, section 4.1.

import { divide, halfOctaves } from "../notation.js";
import { boxSum } from "./box-sum.js";

/**
 * @import { Levels } from "./levels.js"
 * @import { Bounds } from "./layer.js"
 */

/** [blur][cell]. @param {Levels} levels @param {Bounds} bounds @param {number} blurs @param {(q: number) => boolean} counted */
function densities({ x, y, count }, bounds, blurs, counted) {
  const { rows, columns, octaves } = bounds;
  /** @type {Int32Array} */
  let counts = new Int32Array(rows * columns);
  let total = 0;
  for (let q = 0; q < count; q++) {
    if (!counted(q)) continue;
    counts[(y[q] >> octaves) * columns + (x[q] >> octaves)]++;
    total++;
  }
  return Array.from({ length: blurs }, (_, blur) => {
    const contexts = new Uint8Array(counts.length);
    if (total === 0) return contexts;
    const factor = divide(16 * counts.length, total) / 16 ** (blur + 1);
    counts = boxSum(counts, bounds, 1 << blur);
    for (let cell = 0; cell < counts.length; cell++) contexts[cell] = 1 + halfOctaves((counts[cell] * factor) | 0);
    return contexts;
  });
}

/** @param {import("./runs.js").RunReader} reader @param {Bounds} bounds @param {Levels} levels */
export function readCounts(reader, bounds, levels) {
  const { form, strength } = levels;
  const density = reader.number(0, 15);
  const maps = [
    ...densities(levels, bounds, 3, () => true),
    ...densities(levels, bounds, 2, (q) => form[q] >= bounds.leastForm - 3 && form[q] <= bounds.mostForm + 3),
    densities(levels, bounds, 2, (q) => strength[q] <= bounds.mostStrength + 1)[1],
  ];
  /** @type {import("./runs.js").Contexts} */
  const contexts = (element, cell) => {
    element.shared(0, density);
    for (let map = 0; map < maps.length; map++) element.shared(1 + map, maps[map][cell]);
  };
  return reader.magnitudes("count", bounds.rows * bounds.columns, contexts, () => density);
}
