// Drawing and rounding without a GPU: spec/drawing.md, sections 3 and 4.

import { planOf } from "./grid.js";
import { clamp } from "./notation.js";
import { BLOB, EDGE, RIDGE } from "./quantiser.js";
import { SHAPE, SUPPORT } from "./shapes.js";

/** The first sample past a position. @param {number} position @param {number} count */
function sampleAfter(position, count) {
  return clamp(position + 1, 0, count) | 0;
}

/**
 * @param {Float64Array} sums @param {import("./grid.js").Grid} grid @param {Float64Array} shapes @param {number} at
 * @param {number[]} widening @param {number} colour
 */
function draw(sums, { columns, rows, scale, origin }, shapes, at, widening, colour) {
  const x = shapes[at + SHAPE.centre] * scale[0] + origin[0];
  const y = shapes[at + SHAPE.centre + 1] * scale[1] + origin[1];
  const ax = shapes[at + SHAPE.across] * scale[0];
  const ay = shapes[at + SHAPE.across + 1] * scale[1];
  const bx = shapes[at + SHAPE.along] * scale[0];
  const by = shapes[at + SHAPE.along + 1] * scale[1];
  const xx = ax * ax + bx * bx + widening[0];
  const yy = ay * ay + by * by + widening[1];
  const xy = ax * ay + bx * by;
  const area = ax * by - ay * bx;
  const determinant = area * area + widening[0] * (yy - widening[1]) + widening[1] * xx;
  if (colour === 0 || determinant <= 1e-20) return;

  const amplitude = (colour * Math.abs(area)) / Math.sqrt(determinant);
  const normalX = (yy * ax - xy * ay) / determinant;
  const normalY = (xx * ay - xy * ax) / determinant;
  const kind = shapes[at + SHAPE.kind];
  const constant = kind === BLOB ? 1 : kind === RIDGE ? 1.1 * (normalX * ax + normalY * ay) : 0;
  const linear = kind === EDGE ? 1.45 : 0;
  const square = kind === RIDGE ? -1.25 : 0;

  // With the square completed, each row's samples within the support are one known span.
  const narrowing = yy / determinant / SUPPORT ** 2;
  const reach = SUPPORT * Math.sqrt(yy);
  for (let j = sampleAfter(y - reach, rows), bottom = sampleAfter(y + reach, rows); j < bottom; j++) {
    const dy = j - y;
    const deepest = Math.max(1 - (dy * dy) / (reach * reach), 0);
    const middle = x + (dy * xy) / yy;
    const half = Math.sqrt(deepest / narrowing);
    for (let i = sampleAfter(middle - half, columns), end = sampleAfter(middle + half, columns); i < end; i++) {
      const depth = deepest - narrowing * (i - middle) * (i - middle);
      const squared = depth * depth;
      const across = normalX * (i - x) + normalY * dy;
      const bell = squared * (0.35 + 0.65 * squared * squared);
      sums[j * columns + i] += amplitude * bell * (constant + across * (linear + across * square));
    }
  }
}

/**
 * The result is transposed, so that a second call filters the columns and turns it back.
 * @param {Float64Array} sums @param {number} columns @param {import("./grid.js").Filter} filter
 */
function filterRows(sums, columns, { factor, taps }) {
  const rows = sums.length / columns;
  const filtered = new Float64Array(sums.length / factor);
  for (let j = 0; j < rows; j++) {
    for (let i = 0; i < columns / factor; i++) {
      const first = factor * i - (taps.length - factor) / 2;
      for (let k = 0; k < taps.length; k++) {
        filtered[i * rows + j] += taps[k] * sums[j * columns + clamp(first + k, 0, columns - 1)];
      }
    }
  }
  return filtered;
}

/**
 * The picture's planes, each row by row.
 * @param {import("./header.js").Header} header @param {import("./shapes.js").Posed} posed
 * @param {number} w @param {number} h @param {number[]} [corner] where the scene starts
 */
export function paint(header, { background, shapes, version }, w, h, corner) {
  const [unit, peak] = [2 ** (header.depth - 8), 2 ** header.depth - 1];
  return Array.from({ length: header.chroma === "mono" ? 1 : 3 }, (_, channel) => {
    const { grid, passes, filters } = planOf(header, version, w, h, channel, corner);
    let sums = new Float64Array(grid.rows * grid.columns).fill(background[channel]);
    for (const { widening, weight } of passes) {
      for (let at = 0; at < shapes.length; at += SHAPE.size) {
        draw(sums, grid, shapes, at, widening, weight * shapes[at + SHAPE.colour + channel]);
      }
    }
    if (filters.length) sums = filterRows(filterRows(sums, grid.columns, filters[0]), grid.rows, filters[1]);
    const samples = new Uint16Array(sums.length);
    for (let i = 0; i < sums.length; i++) samples[i] = clamp(sums[i] * unit + 0.5, 0, peak);
    return samples;
  });
}
