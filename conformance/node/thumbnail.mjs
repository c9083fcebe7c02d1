// Very small pictures, drawn at twice their size and shrunk: spec/drawing.md, section 3.

import { gridOf } from "../../d2gvcodec/player/web/decoder/grid.js";

/** @typedef {import("../../d2gvcodec/player/web/decoder/header.js").Header} Header */

const THUMBNAIL_RATIO = 4;

/** @param {Header} header @param {number} w @param {number} h */
export function isThumbnail(header, w, h) {
  return header.beta === 0 && header.width > THUMBNAIL_RATIO * w && header.height > THUMBNAIL_RATIO * h;
}

/** @param {number} index @param {number} origin @param {number} count */
function taps(index, origin, count) {
  const centre = Math.min(2 * index - origin, count - 0.5);
  const found = [];
  for (let at = Math.max(Math.floor(centre) - 3, 0); at < Math.min(Math.floor(centre) + 5, count); at++) {
    const x = Math.abs(at - centre) / 2;
    found.push({ at, weight: x < 1 ? (1.5 * x - 2.5) * x * x + 1 : ((2.5 - 0.5 * x) * x - 4) * x + 2 });
  }
  const sum = found.reduce((total, { weight }) => total + weight, 0);
  return found.map(({ at, weight }) => ({ at, weight: weight / sum }));
}

/** @param {Header} header @param {Uint16Array[]} larger @param {number} w @param {number} h */
export function halve(header, larger, w, h) {
  return larger.map((plane, channel) => {
    const [from, to] = [gridOf(header, 2 * w, 2 * h, channel), gridOf(header, w, h, channel)];
    const across = Array.from({ length: to.columns }, (_, i) => taps(i, to.origin[0], from.columns));
    const down = Array.from({ length: to.rows }, (_, j) => taps(j, to.origin[1], from.rows));
    return Uint16Array.from({ length: to.columns * to.rows }, (_, index) => {
      let value = 0;
      for (const row of down[Math.floor(index / to.columns)]) {
        for (const { at, weight } of across[index % to.columns]) {
          value += row.weight * weight * plane[row.at * from.columns + at];
        }
      }
      return Math.min(Math.max(Math.round(value), 0), 2 ** header.depth - 1);
    });
  });
}
