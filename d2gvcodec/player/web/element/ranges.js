/** Spans of time in seconds, read like the browser's TimeRanges, which a script cannot make. */
export class Ranges {
  /** In order, and apart. @type {number[][]} */
  #spans = [];

  /** @param {number[][]} spans each a start and an end; they may overlap */
  constructor(spans) {
    for (const [start, end] of [...spans].sort((a, b) => a[0] - b[0])) {
      const last = this.#spans.at(-1);
      if (last && start <= last[1]) last[1] = Math.max(last[1], end);
      else this.#spans.push([start, end]);
    }
  }

  get length() {
    return this.#spans.length;
  }

  /** @param {number} index */
  start(index) {
    return this.#at(index)[0];
  }

  /** @param {number} index */
  end(index) {
    return this.#at(index)[1];
  }

  /** @param {number} index */
  #at(index) {
    if (!(index in this.#spans)) throw new DOMException(`There is no range ${index}.`, "IndexSizeError");
    return this.#spans[index];
  }
}
