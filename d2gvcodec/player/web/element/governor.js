// Finds how much of a scene the device can draw in time, so that it draws fewer layers before it drops frames.

/** A slower display than this is taken for a slow device. */
const LONGEST_REFRESH_SECONDS = 1 / 29;
/** The news that a drawing is finished takes up to this many refreshes, however quick the GPU is. */
const REFRESHES_OF_LAG = 3.5;
/** Each late frame adds one to the strain, and every frame leaves this share of it. */
const STRAIN_KEPT = 0.8;
const MOST_STRAIN = 2.2;
const [FALL, RISE, LEAST_SHARE] = [0.6, 1.25, 1 / 16];
/** The frames in time before more is tried. Each try that fails doubles them. */
const [LEAST_PATIENCE, MOST_PATIENCE] = [50, 1600];

export class Governor {
  /** Of the bytes that the picture's size calls for. */
  share = 1;
  #refresh = LONGEST_REFRESH_SECONDS;
  #lastTick = -Infinity;
  #strain = 0;
  #calm = 0;
  #patience = LEAST_PATIENCE;
  #trying = false;

  /** Learns the display's rate, and slowly forgets it, since a window can move. @param {number} now in seconds */
  tick(now) {
    if (now > this.#lastTick) {
      this.#refresh = Math.min(1.001 * this.#refresh, now - this.#lastTick, LONGEST_REFRESH_SECONDS);
    }
    this.#lastTick = now;
  }

  /**
   * Takes note of a frame that is drawn during play.
   * @param {number} interval the seconds between two frames @param {number} skipped frames since the last
   * @param {number} delay the seconds that the GPU took over the last drawing that it finished, its queue included
   */
  judge(interval, skipped, delay) {
    const unshowable = Math.ceil(this.#refresh / interval - 1.1);
    const late = skipped > unshowable || delay > Math.max(1.25 * interval, REFRESHES_OF_LAG * this.#refresh);
    this.#strain = STRAIN_KEPT * this.#strain + Number(late);
    this.#calm += Number(!late);
    if (this.#strain > MOST_STRAIN) {
      if (this.#trying) this.#patience = Math.min(2 * this.#patience, MOST_PATIENCE);
      this.#change(FALL);
    } else if (this.#calm >= this.#patience) {
      if (this.#trying) this.#patience = LEAST_PATIENCE;
      this.#change(RISE);
    }
  }

  /** @param {number} factor */
  #change(factor) {
    this.#trying = factor > 1 && this.share < 1;
    this.share = Math.min(Math.max(this.share * factor, LEAST_SHARE), 1);
    this.#strain = this.#calm = 0;
  }
}

/**
 * How many layers, at least one, hold no more than a share of the bytes of the first `count`.
 * @param {{start: number, end: number}[]} layers @param {number} count @param {number} share
 */
export function layersWithin(layers, count, share) {
  const sizes = layers.slice(0, count).map(({ start, end }) => end - start);
  let room = share * sizes.reduce((sum, size) => sum + size, 0);
  return Math.max(sizes.filter((size) => (room -= size) >= 0).length, 1);
}
