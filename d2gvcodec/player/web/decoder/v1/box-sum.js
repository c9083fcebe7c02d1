/**
 * The sum around each value, with weights 1, 2, 1 in each direction: spec/v1/packets.md, section 3.1.
 * @param {Int32Array} values row by row @param {import("../sheet.js").Extent} extent @param {number} reach
 * @param {Int32Array} sums zeros
 */
export function boxSum(values, { rows, columns }, reach, sums = new Int32Array(values.length)) {
  // Most values are 0, so each of the others is spread to its surroundings.
  for (let row = 0, at = 0; row < rows; row++) {
    for (let column = 0; column < columns; column++, at++) {
      if (values[at] === 0) continue;
      for (let down = row < reach ? 0 : -1; down <= (row + reach < rows ? 1 : 0); down++) {
        const value = down ? values[at] : 2 * values[at];
        const middle = at + down * reach * columns;
        sums[middle] += 2 * value;
        if (column >= reach) sums[middle - reach] += value;
        if (column + reach < columns) sums[middle + reach] += value;
      }
    }
  }
  return sums;
}
