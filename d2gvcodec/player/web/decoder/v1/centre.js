// Centres: spec/v1/packets.md, section 4.6.

import { ceilDivide, divide } from "../notation.js";
import { centreStep, SUBPIXELS } from "../quantiser.js";

/** @param {import("./runs.js").RunReader} reader @param {import("./layer.js").Layer} layer */
export function readCentres(reader, { scene: { canvas }, levels, bounds: { cell, columns }, first, count, cells }) {
  const extents = [canvas.width, canvas.height];
  const pixels = [levels.x, levels.y];
  for (let i = 0, p = first; i < count; i++, p++) {
    for (let axis = 0; axis < 2; axis++) {
      const corner = cell * (axis ? divide(cells[i], columns) : cells[i] % columns);
      const step = centreStep(levels, p, axis);
      const least = ceilDivide(corner * SUBPIXELS, step);
      const end = ceilDivide(Math.min(corner + cell, extents[axis]) * SUBPIXELS, step);
      levels.centre[axis][p] = least + reader.uniform(end - least);
      pixels[axis][p] = divide(levels.centre[axis][p] * step, SUBPIXELS);
    }
  }
}
