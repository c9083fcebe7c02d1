// From a stream's samples to R'G'B', by ITU-T H.273. Primaries and transfer are not converted.

const [IDENTITY, BT709, BT601, YCGCO, BT2020] = [0, 1, 6, 8, 9];

/** For each matrix code, the weights of red and blue in luma. @type {Record<number, number[]>} */
const WEIGHTS = {
  1: [0.2126, 0.0722],
  4: [0.3, 0.11],
  5: [0.299, 0.114],
  6: [0.299, 0.114],
  7: [0.212, 0.087],
  9: [0.2627, 0.0593],
  10: [0.2627, 0.0593],
};

/** @param {import("../../decoder/header.js").Header} header */
function matrixOf({ matrix, chroma, primaries, width, height }) {
  if (matrix in WEIGHTS || matrix === YCGCO || (matrix === IDENTITY && chroma === "444")) return matrix;
  if (primaries === BT2020) return BT2020;
  return width >= 1280 || height > 576 ? BT709 : BT601;
}

/** What each plane adds to red, green and blue. @param {number} matrix */
function columnsOf(matrix) {
  if (matrix === IDENTITY) return [0, 1, 0, 0, 0, 1, 1, 0, 0];
  if (matrix === YCGCO) return [1, 1, 1, -1, 1, -1, 1, 0, -1];
  const [red, blue] = WEIGHTS[matrix];
  const [fromCr, fromCb, green] = [2 - 2 * red, 2 - 2 * blue, 1 - red - blue];
  return [1, 1, 1, 0, (-blue * fromCb) / green, fromCb, fromCr, (-red * fromCr) / green, 0];
}

/** `toRgb * (samples - zero)` is from 0 to 1. The matrix is column by column. @param {import("../../decoder/header.js").Header} header */
export function conversionOf(header) {
  const matrix = matrixOf(header);
  const [unit, peak] = [2 ** (header.depth - 8), 2 ** header.depth - 1];
  const luma = header.fullRange ? { zero: 0, span: peak } : { zero: 16 * unit, span: 219 * unit };
  const chroma = matrix === IDENTITY ? luma : { zero: 128 * unit, span: header.fullRange ? peak : 224 * unit };
  const toRgb = columnsOf(matrix).map((weight, i) => {
    if (i < 3) return weight / luma.span;
    return header.chroma === "mono" ? 0 : weight / chroma.span;
  });
  return { toRgb, zero: [luma.zero, chroma.zero, chroma.zero], unit, peak };
}
