// One primitive: spec/packets.md, section 3. `p` is its row of the levels.

import { require } from "../errors.js";
import { halfOctaves } from "../notation.js";
import { angleCount, centreStep, lastStart, lifeLength, SHORTER_LIVES, SUBPIXELS } from "../quantiser.js";
import { angleStarts, aspectStarts, lengthStarts, scaleStarts, sheetStarts, startStarts } from "./bins.js";
import { BINS, sign, withSign } from "./values.js";

/** @import { Gop } from "./reader.js" */

const USUAL_LUMA = Int32Array.of(1, 1, 2, 3, 4, 5, 8, 11);
/** Any more of the squared norm has the same context. */
const MOST_LEFT = 4095;

/** What the later values of the primitive at hand take their contexts from. */
const traits = { power: 0, carried: 0, scaleBin: 0, form: 0, aspectBin: 0, lengthBin: 0, frames: 0 };

/** @param {Gop} gop @param {number} x @param {number} y the corner of its leaf */
export function readPrimitive(gop, x, y) {
  const { levels, places } = gop;
  const { canvas, sheets } = gop.scene;
  const p = levels.count++;
  places.goTo(x, y);
  levels.fineness[p] = gop.fineness;
  readStrength(gop, p);
  readSheet(gop, p, sheets.length);
  readForm(gop, p);
  const angles = readAspectAndAngle(gop, p);
  places.add(readCoordinate(gop, p, 0, x, canvas.width, angles), readCoordinate(gop, p, 1, y, canvas.height, angles));
  readLife(gop, p, sheets[levels.sheet[p]].frames);
  readLuma(gop, p);
  readChroma(gop, p);
  readMotion(gop, p);
}

/** @param {Gop} gop @param {number} p */
function readStrength({ reader, levels, layer }, p) {
  const above = layer.mostStrength - layer.leastStrength;
  let strength = layer.leastStrength;
  if (above > 0) {
    const context = 4 * Math.min(strength, 11) + Math.min(above - 1, 3);
    strength += reader.magnitude(reader.of(reader.elements.strength, 0, context), above);
  }
  levels.strength[p] = strength;
  traits.power = Math.min(strength, 11);
}

/** @param {Gop} gop @param {number} p @param {number} sheets */
function readSheet({ reader, levels }, p, sheets) {
  traits.carried = sheets > 1 ? reader.bit(reader.of(reader.elements.carried, 0, traits.power)) : 0;
  if (traits.carried === 0) return;
  levels.sheet[p] = reader.binned(reader.of(reader.elements.sheet, 0, sheets - 1), sheetStarts(sheets), 1, sheets);
}

/** @param {Gop} gop @param {number} p */
function readForm({ reader, levels, layer: { leastForm, mostForm } }, p) {
  const { power, carried } = traits;
  const leastBin = (leastForm / 3) | 0;
  const mostBin = (mostForm / 3) | 0;
  const bins = 10 * Math.min(leastBin, 9) + Math.min(mostBin, 9);
  const ends = 9 * Math.min(mostBin - leastBin, 3) + 3 * (leastForm % 3) + (mostForm % 3);
  const kind = reader.magnitude(reader.of(reader.elements.kind, 0, 2 * power + carried, bins, ends), 2);
  levels.kind[p] = kind;

  const starts = scaleStarts(4 * levels.strength[p] + kind);
  const first = ((leastForm + 2 - kind) / 3) | 0;
  const end = ((mostForm + 3 - kind) / 3) | 0;
  require(starts[first] < starts[end]);
  const element = reader.of(reader.elements.scale, 0, 3 * power + kind, first, end);
  levels.scale[p] = reader.binned(element, starts, starts[first], starts[end]);
  traits.scaleBin = reader.bin;
  traits.form = 3 * reader.bin + kind;
}

/** Returns the number of angles. @param {Gop} gop @param {number} p */
function readAspectAndAngle({ reader, levels }, p) {
  const { aspect, angle } = reader.elements;
  const kind = levels.kind[p];
  const starts = aspectStarts(levels.strength[p]);
  const element = reader.of(aspect, 0, traits.form, 3 * traits.power + kind);
  levels.aspect[p] = reader.binned(element, starts, starts[0], starts[13]);
  traits.aspectBin = reader.bin;

  const count = angleCount(levels, p);
  levels.angle[p] = reader.binned(
    reader.of(angle, 0, count, 3 * traits.aspectBin + kind),
    angleStarts(count),
    0,
    count,
  );
  return count;
}

/**
 * Returns it in whole source pixels.
 * @param {Gop} gop @param {number} p @param {number} axis @param {number} corner @param {number} extent
 * @param {number} angles
 */
function readCoordinate({ reader, levels, layer }, p, axis, corner, extent, angles) {
  const step = centreStep(levels, p, axis, angles);
  const low = ((corner * SUBPIXELS + step - 1) / step) | 0;
  const end = ((Math.min(corner + (1 << layer.leaf), extent) * SUBPIXELS + step - 1) / step) | 0;
  require(low < end);
  const level = reader.within(low, end);
  levels.centre[axis][p] = level;
  return ((level * step) / SUBPIXELS) | 0;
}

/** @param {Gop} gop @param {number} p @param {number} span */
function readLife({ reader, levels }, p, span) {
  const { elements } = reader;
  const { carried } = traits;
  const whole = SHORTER_LIVES[levels.strength[p]][span];
  const bySpan = 2 * Math.min(halfOctaves(span), 15) + carried;
  const byPower = 2 * traits.power + carried;
  const bySize = 2 * Math.min(traits.scaleBin + (traits.aspectBin >> 1), 15) + carried;
  if (whole === 0 || reader.bit(reader.of(elements.whole, carried, bySpan, byPower, bySize)) === 1) {
    levels.length[p] = whole;
    traits.lengthBin = BINS;
    traits.frames = span;
    return;
  }
  const starts = lengthStarts(levels.strength[p]);
  levels.length[p] = reader.binned(reader.of(elements.length, 0, bySpan, byPower, bySize), starts, 0, whole);
  traits.lengthBin = reader.bin;
  traits.frames = lifeLength(levels, p, span);

  const last = lastStart(levels, p, span);
  const byShare = 2 * (((8 * traits.frames) / span) | 0) + carried;
  const element = reader.of(elements.start, carried * (1 + (levels.sheet[p] & 3)), last, byShare);
  levels.start[p] = reader.binned(element, startStarts(last), 0, last + 1);
}

/** @param {Gop} gop @param {number} p */
function readLuma({ reader, levels }, p) {
  const strength = levels.strength[p];
  const shift = Math.max(strength - 6, 0) >> 1;
  const usual = USUAL_LUMA[strength - 2 * shift];
  let leading = reader.magnitude(reader.of(reader.elements.luma, 0, strength, traits.form), 255);
  if (leading <= 2 * usual) leading = usual + withSign((leading + 1) >> 1, leading & 1);
  levels.colour[0][p] = reader.withPlainSign(reader.within(leading << shift, (leading + 1) << shift));
}

/** @param {Gop} gop @param {number} p */
function readChroma({ reader, levels }, p) {
  const { chroma, chroma_sign: chromaSign } = reader.elements;
  const luma = levels.colour[0][p];
  const lit = luma === 0 ? 0 : 1;
  let left = ((1 << levels.strength[p]) >>> 0) - luma * luma;
  let before = 0;
  for (let red = 0; red < 2; red++) {
    const budget = 24 * traits.power + halfOctaves(left > MOST_LEFT ? MOST_LEFT : left > 0 ? left | 0 : 0);
    const known = 2 * Math.min(Math.abs(before), 3) + lit;
    const element = reader.of(chroma, red, 2 * budget + red, 2 * traits.scaleBin + red, 2 * known + red);
    const size = reader.magnitude(element, 32767);
    const variant = red * (2 + sign(before)) + 4 * (1 - lit);
    before = size === 0 ? 0 : withSign(size, reader.bit(reader.of(chromaSign, variant, variant)));
    levels.colour[1 + red][p] = withSign(before, luma >>> 31);
    left -= size * size;
  }
}

/** @param {Gop} gop @param {number} p */
function readMotion({ reader, levels }, p) {
  const { terms } = levels;
  const { frames } = traits;
  const strength = Math.min(levels.strength[p], 15);
  const life = 2 * traits.lengthBin + traits.carried;
  if (frames === 1 || reader.bit(reader.of(reader.elements.moving, 0, strength, life, traits.form)) === 0) return;
  for (let term = 0, moving = 0; term < 5; term++) {
    const curved = term === 2 || term === 3;
    if (curved && frames === 2) continue;
    const known = 4 * moving + (curved ? Math.min(Math.abs(terms[term - 2][p]), 3) : 0);
    const element = reader.of(
      reader.elements.motion,
      term >> 2,
      5 * strength + term,
      5 * life + term,
      5 * known + term,
    );
    const size = reader.magnitude(element, 32767);
    if (size === 0) continue;
    terms[term][p] = reader.withPlainSign(size);
    moving++;
  }
}
