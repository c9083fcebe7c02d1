// Corrections: spec/packets.md, section 5. `p` is a row of the levels.

import { DIRECTIONS } from "../corrections.js";
import { require } from "../errors.js";
import { ITEM_WORK, MOST_CORRECTIONS } from "../limits.js";
import { clamp, halfOctaves } from "../notation.js";
import { lifeLength, logAcross, logAlong } from "../quantiser.js";
import { signPair, withSign } from "./values.js";

/** @import { Gop } from "./reader.js" */

const CORRECTION_ORDER = Int32Array.of(0, 1, 2, 3, 4, 9, 10, 11, 12, 8, 6, 7, 5);
const LEAST_FRAMES = Int32Array.of(1, 1, 1, 1, 1, 1, 1, 1, 2, 2, 2, 3, 3);

/** The primitive's own levels in each direction. */
const owns = new Int32Array(DIRECTIONS);

/** @param {Gop} gop */
export function readCorrections(gop) {
  let [state, first] = [0, 0];
  for (const end of gop.scene.layerEnds) {
    if (first === end) continue;
    if (gop.reader.head(15 + state, 1)) {
      state = 1;
      correctRows(gop, first, end);
    } else if (state > 0) {
      state = 2;
    }
    first = end;
  }
}

/** @param {Gop} gop @param {number} first @param {number} end */
function correctRows(gop, first, end) {
  const { reader, levels, scene } = gop;
  const { corrections } = levels;
  gop.spend(end - first);
  for (let p = first, recent = 0; p < end; p++) {
    const past = levels.latest[p] - 1;
    const times = past < 0 ? 0 : corrections.times[past];
    const gap = clamp((gop.fineness - (past < 0 ? levels.fineness[p] : corrections.fineness[past]) + 32) >> 6, 0, 15);
    const frames = lifeLength(levels, p, scene.sheets[levels.sheet[p]].frames);
    const life = Math.min(halfOctaves(frames), 11);
    const corrected = reader.bit(
      reader.of(reader.elements.corrected, 0, 4 * gap + times, levels.strength[p], recent, life),
    );
    recent = (2 * recent + corrected) & 31;
    if (corrected === 0) continue;
    gop.spend(ITEM_WORK);
    require(corrections.count < MOST_CORRECTIONS);
    const c = corrections.add();
    corrections.packet[c] = scene.layerEnds.length;
    corrections.fineness[c] = gop.fineness;
    corrections.times[c] = Math.min(times + 1, 3);
    corrections.previous[c] = past + 1;
    levels.latest[p] = c + 1;
    readMoves(gop, p, frames, c, past);
  }
}

/** @param {Gop} gop @param {number} p @param {number} frames @param {number} c the correction @param {number} past or -1 */
function readMoves({ reader, levels }, p, frames, c, past) {
  const { correction, correction_sign: correctionSign } = reader.elements;
  const moves = levels.corrections.levels;
  owns[2] = owns[3] = owns[4] = levels.aspect[p];
  for (let channel = 0; channel < 3; channel++) owns[5 + channel] = levels.colour[channel][p];
  owns[8] = levels.terms[4][p];
  for (let term = 0; term < 4; term++) owns[9 + term] = levels.terms[term][p];
  const strength = 2 * Math.min(levels.strength[p], 15) + (past < 0 ? 0 : 1);
  const life = 2 * Math.min(halfOctaves(frames), 11) + Math.min(levels.sheet[p], 1);
  const area = clamp(((logAcross(levels, p) + logAlong(levels, p)) >> 8) + 2, 0, 11);
  let total = 0;
  for (let i = 0; i < DIRECTIONS; i++) {
    const d = CORRECTION_ORDER[i];
    if (frames < LEAST_FRAMES[d]) continue;
    const before = past < 0 ? 0 : moves[DIRECTIONS * past + d];
    const element = reader.of(
      correction,
      0,
      DIRECTIONS * strength + d,
      DIRECTIONS * Math.min(total, 11) + d,
      DIRECTIONS * (3 * Math.min(Math.abs(owns[d]), 2) + Math.min(Math.abs(before), 2)) + d,
      DIRECTIONS * life + d,
      DIRECTIONS * area + d,
    );
    const size = reader.magnitude(element, 255);
    if (size === 0) continue;
    total += Math.min(size, 3);
    if (d === 2 || d === 3 || (d >= 5 && d <= 7)) {
      const flip = d >= 5 ? owns[5] >>> 31 : 0;
      const signs = 2 * signPair(withSign(owns[d], flip), withSign(before, flip)) + (size > 1 ? 1 : 0);
      const negative = reader.bit(reader.of(correctionSign, 0, 8 * signs + d, 8 * strength + d, 8 * area + d));
      moves[DIRECTIONS * c + d] = withSign(size, negative ^ flip);
    } else {
      moves[DIRECTIONS * c + d] = reader.withPlainSign(size);
    }
  }
  require(total > 0);
}
