// Feeds a stream's sound to a media element, whose clock the pictures then follow.
//
// The browser thereby does what it does for any <video>: it keeps the pitch at other speeds, allows for the delay of
// the speakers, and applies its rules on autoplay.

import { chunkIndexSpan, chunkPlace, opusPackets, PACKET_SAMPLES, SAMPLE_RATE } from "../../decoder/sound.js";
import { segmentsFor } from "./segments.js";
import { cluster, MEDIA_TYPE, opening, silentPacket } from "./webm.js";

/**
 * @import { Span } from "../../decoder/layers.js"
 * @import { Fetcher } from "../net/fetcher.js"
 * @import { Segment } from "./segments.js"
 * @typedef {"held" | "absent" | "damaged"} State of a segment's bytes
 *
 * @typedef {object} Listener
 * @property {() => void} changed
 * @property {(paused: boolean) => void} steered by the browser, as for a key on a headset
 * @property {(error: DOMException) => void} refused by the rules on autoplay
 * @property {(start: number, end: number) => void} damaged between these seconds
 * @property {() => void} failed
 */

/** Silence follows the end, so that the clock reaches it without the stream's being closed to more. */
const PADDING_SECONDS = 2;
/** With this much at hand, a pause of the clock is the browser's seeking, and no stall. */
const AMPLE_SECONDS = 0.5;
/** A browser may round a shorter segment away. */
const LEAST_SURE_SAMPLES = 4800;
/** A segment that is still missing after so many appendings in a row is one that the browser drops. */
const MOST_TRIES = 4;

/** An iPhone has only the managed kind. @returns {typeof MediaSource | undefined} */
const sourceClass = () => window.MediaSource ?? Reflect.get(window, "ManagedMediaSource");

/** @param {TimeRanges} ranges @param {number} start @param {number} end */
function covers(ranges, start, end) {
  for (let i = 0; i < ranges.length; i++) if (ranges.start(i) <= start && end <= ranges.end(i)) return true;
  return false;
}

export class Soundtrack {
  static get supported() {
    return sourceClass()?.isTypeSupported(MEDIA_TYPE) ?? false;
  }

  /** @type {SourceBuffer | null} */
  #buffer = null;
  /** What each segment was when it was appended, by its start. @type {Map<number, State>} */
  #appended = new Map();
  #lastStart = -1;
  #tries = 0;
  #running = false;
  #closing = new AbortController();
  #speaker;
  #sound;
  #duration;
  #listener;

  /**
   * @param {HTMLVideoElement} speaker @param {import("../../decoder/sound.js").Sound} sound
   * @param {number} duration in seconds @param {Listener} listener
   */
  constructor(speaker, sound, duration, listener) {
    this.#speaker = speaker;
    this.#sound = sound;
    this.#duration = duration;
    this.#listener = listener;
    const source = new /** @type {typeof MediaSource} */ (sourceClass())();
    this.#on(source, "sourceopen", () => this.#open(source));
    this.#on(speaker, "error", listener.failed);
    for (const type of ["canplay", "seeked"]) this.#on(speaker, type, listener.changed);
    for (const type of ["play", "pause"]) {
      this.#on(speaker, type, () => {
        if (this.#running !== speaker.paused) return;
        this.#running = !speaker.paused;
        listener.steered(speaker.paused);
      });
    }
    keepingRate(speaker, () => (speaker.src = URL.createObjectURL(source)));
  }

  get seconds() {
    return this.#speaker.currentTime;
  }

  /** Whether the browser has been told to play, and has agreed. */
  get running() {
    return this.#running;
  }

  /** Whether the clock can run. */
  get ready() {
    const { buffered, readyState, seeking, HAVE_FUTURE_DATA } = this.#speaker;
    return (readyState >= HAVE_FUTURE_DATA && !seeking) || covers(buffered, this.seconds, this.seconds + AMPLE_SECONDS);
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#speaker.currentTime = seconds;
  }

  /** Returns whether the browser went along at once. @param {boolean} running */
  run(running) {
    if (running === this.#running) return true;
    if (running) {
      this.#speaker.play().catch((error) => {
        if (error.name === "NotAllowedError" && this.#speaker.paused) this.#listener.refused(error);
      });
    } else {
      this.#speaker.pause();
    }
    this.#running = !this.#speaker.paused;
    return this.#running === running;
  }

  close() {
    const speaker = this.#speaker;
    this.#closing.abort();
    speaker.pause();
    URL.revokeObjectURL(speaker.src);
    speaker.removeAttribute("src");
    keepingRate(speaker, () => speaker.load());
  }

  /**
   * Appends the first segment that has arrived, and lists what is missing, with the seconds until it is heard.
   * @param {Fetcher} fetcher @param {number} held @param {number} seconds @param {number} reach @param {boolean} loop
   */
  advance(fetcher, held, seconds, reach, loop) {
    const { buffered } = this.#speaker;
    /** @type {(Span & {distance: number})[]} */
    const needs = [];
    for (const now of loop ? [seconds, seconds - this.#duration] : [seconds]) {
      const [from, to] = [Math.max(now, 0), Math.min(now + reach, this.#duration + PADDING_SECONDS)];
      for (const segment of segmentsFor(this.#sound, from * SAMPLE_RATE, to * SAMPLE_RATE)) {
        const middle = (segment.start + segment.end) / 2 / SAMPLE_RATE;
        const evicted = segment.end - segment.start >= LEAST_SURE_SAMPLES && !covers(buffered, middle, middle);
        const { state, span, bytes } = this.#find(fetcher, held, segment);
        if (state && state === this.#appended.get(segment.start) && !evicted) continue;
        if (span && !bytes) needs.push({ ...span, distance: Math.max(segment.start / SAMPLE_RATE - now, 0) });
        else if (state) this.#append(segment, state, bytes);
      }
    }
    return needs;
  }

  /**
   * The span is the chunk's, or its index's while the state is not known.
   * @param {Fetcher} fetcher @param {number} held @param {Segment} segment
   * @returns {{state?: State, span?: Span, bytes?: Uint8Array}}
   */
  #find(fetcher, held, { chunk }) {
    if (!chunk || this.#sound.layer.base > held) return { state: "absent" };
    const span = chunkIndexSpan(this.#sound, chunk);
    const index = fetcher.get(span);
    if (!index) return { span };
    const { state, start, end } = chunkPlace(this.#sound, chunk, index, held);
    return state === "held" ? { state, span: { start, end }, bytes: fetcher.get({ start, end }) } : { state };
  }

  /** @param {Segment} segment @param {State} state @param {Uint8Array} [bytes] */
  #append({ start, end, time, run, chunk }, state, bytes) {
    const buffer = this.#buffer;
    if (!buffer || buffer.updating) return;
    this.#tries = start === this.#lastStart && state === this.#appended.get(start) ? this.#tries + 1 : 1;
    this.#lastStart = start;
    if (this.#tries > MOST_TRIES) return queueMicrotask(this.#listener.failed);
    const packets = chunk && bytes ? opusPackets(chunk, bytes) : null;
    if (state !== "absent" && !packets) this.#listener.damaged(start / SAMPLE_RATE, end / SAMPLE_RATE);
    const silence = () => Array(Math.ceil((end - time) / PACKET_SAMPLES)).fill(silentPacket(this.#sound));
    try {
      // WebM counts in milliseconds. The offset and the window make the times exact.
      buffer.timestampOffset = run.origin / SAMPLE_RATE;
      buffer.appendWindowStart = 0;
      buffer.appendWindowEnd = run.end / SAMPLE_RATE;
      buffer.appendWindowStart = run.start / SAMPLE_RATE;
      buffer.appendBuffer(cluster(packets ?? silence(), (time - run.origin) / PACKET_SAMPLES));
      this.#appended.set(start, state);
    } catch (error) {
      // A browser frees only what has been played. After a seek back, that may not be enough.
      if (/** @type {Error} */ (error).name === "QuotaExceededError") buffer.remove(0, Infinity);
      else queueMicrotask(this.#listener.failed);
    }
  }

  /** @param {MediaSource} source */
  #open(source) {
    if (this.#buffer) return;
    source.duration = this.#duration + PADDING_SECONDS;
    this.#buffer = source.addSourceBuffer(MEDIA_TYPE);
    this.#on(this.#buffer, "updateend", this.#listener.changed);
    this.#buffer.appendBuffer(opening(this.#sound));
  }

  /** @param {EventTarget} target @param {string} type @param {() => void} handler */
  #on(target, type, handler) {
    target.addEventListener(type, handler, { signal: this.#closing.signal });
  }
}

/** A new source sets a media element's rate back. @param {HTMLVideoElement} speaker @param {() => void} change */
function keepingRate(speaker, change) {
  const { playbackRate } = speaker;
  change();
  speaker.playbackRate = playbackRate;
}
