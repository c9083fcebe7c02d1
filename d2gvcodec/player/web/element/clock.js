// The play head's time: the sound's if there is any, or else the page's.

/** A longer gap between two ticks is a hidden tab, in which a silent video stands still. */
const LONGEST_TICK_SECONDS = 1;
/** Some browsers tell the sound's time in steps. It is carried on between them, for at most this long. */
const LONGEST_GUESS_SECONDS = 0.04;

export class Clock {
  seconds = 0;
  /** @type {number | null} */
  #lastTick = null;
  /** The sound's last time, and since when it has had it. That is not known until it has moved. */
  #heard = { seconds: Number.NaN, since: Infinity };

  /** The time until the next tick does not count. */
  hold() {
    this.#lastTick = null;
    this.#heard = { seconds: Number.NaN, since: Infinity };
  }

  /** @param {number} now in seconds @param {number} speed @param {number} [heard] the sound's time */
  tick(now, speed, heard) {
    const elapsed = Math.min(now - (this.#lastTick ?? now), LONGEST_TICK_SECONDS);
    this.#lastTick = now;
    if (heard === undefined) {
      this.seconds += speed * Math.max(elapsed, 0);
      return;
    }
    const { seconds: before } = this.#heard;
    if (heard !== before) this.#heard = { seconds: heard, since: Number.isNaN(before) ? Infinity : now };
    const guess = heard + speed * Math.min(Math.max(now - this.#heard.since, 0), LONGEST_GUESS_SECONDS);
    // A guess that ran ahead is waited for. Only a seek, as from a headset, goes back.
    if (guess > this.seconds || this.seconds - guess > 2 * speed * LONGEST_GUESS_SECONDS) this.seconds = guess;
  }
}
