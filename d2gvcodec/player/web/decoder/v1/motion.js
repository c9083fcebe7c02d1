// Paths and fades: spec/v1/packets.md, section 4.9.

import { divide, itemsWhere } from "../notation.js";
import { lifeLength } from "../quantiser.js";
import { powerOf } from "./strength.js";

const TERMS = [
  { name: "path", leastFrames: 2 },
  { name: "path", leastFrames: 2 },
  { name: "path", leastFrames: 3 },
  { name: "path", leastFrames: 3 },
  { name: "fade", leastFrames: 2 },
];

/** @param {import("./runs.js").RunReader} reader @param {import("./layer.js").Layer} layer */
export function readMotion(reader, { scene, levels, first, count, near }) {
  const { strength, sheet, moving } = levels;
  const [frames, stirring] = [new Int32Array(count), new Int32Array(count)];
  for (let i = 0; i < count; i++) {
    frames[i] = lifeLength(levels, first + i, scene.sheets[sheet[first + i]].frames);
    stirring[i] = divide(8 * near.sum(i, moving), near.total(i) + 64);
  }
  TERMS.forEach(({ name, leastFrames }, term) => {
    const present = itemsWhere(count, (i) => frames[i] >= leastFrames);
    /** @type {import("./runs.js").Contexts} */
    const contexts = (element, j) => {
      const p = first + present[j];
      element.shared(0, 5 * Math.min(strength[p], 15) + term);
      element.shared(1, 3 * levels.lengthBin[p] + Math.min(sheet[p], 2));
      element.shared(2, stirring[present[j]]);
      element.shared(3, 5 * moving[p] + term);
      element.shared(4, levels.form[p]);
    };
    const sizes = reader.magnitudes(name, present.length, contexts, (j) => powerOf(strength[first + present[j]]));
    reader.signs(sizes).forEach((value, j) => {
      levels.terms[term][first + present[j]] = value;
      if (value !== 0) moving[first + present[j]]++;
    });
  });
}
