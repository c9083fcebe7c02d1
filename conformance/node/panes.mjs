// Puts the pictures of a GoP's panes together: spec/panes.md, section 3.

import { gridOf } from "../../d2gvcodec/player/web/decoder/grid.js";
import { visibleBoxes } from "../../d2gvcodec/player/web/decoder/layout.js";

/**
 * @param {import("../../d2gvcodec/player/web/decoder/header.js").Header} header
 * @param {{pane: import("../../d2gvcodec/player/web/decoder/panes.js").Pane, planes: Uint16Array[]}[]} shown
 * @param {number} w @param {number} h
 */
export function joinPanes(header, shown, w, h) {
  return shown[0].planes.map((_, channel) => {
    const { columns, rows } = gridOf(header, w, h, channel);
    const sums = new Float64Array(columns * rows).fill(0.5 + 1e-9); // so that a tie rounds up
    visibleBoxes(header, shown, w, h, channel).forEach((boxes, number) => {
      const plane = shown[number].planes[channel];
      for (const [left, top, right, bottom] of boxes) {
        for (let j = Math.floor(top); j < bottom; j++) {
          for (let i = Math.floor(left); i < right; i++) {
            const area = (Math.min(i + 1, right) - Math.max(i, left)) * (Math.min(j + 1, bottom) - Math.max(j, top));
            sums[j * columns + i] += area * plane[j * columns + i];
          }
        }
      }
    });
    return Uint16Array.from(sums);
  });
}
