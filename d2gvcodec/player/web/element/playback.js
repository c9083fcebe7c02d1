// The play head of one stream: it moves with the clock, waits for a GoP's first packet, and draws what has changed.

import { gopOf, sceneTime } from "../decoder/header.js";
import { clamp } from "../decoder/notation.js";
import { leastSigmaOf } from "../decoder/primitives.js";
import { shapesAt } from "../decoder/shapes.js";
import { Loader } from "./loader.js";

/**
 * @import { Header } from "../decoder/header.js"
 * @typedef {{frame: number, layers: number, settled: boolean}} Shown
 *
 * @typedef {object} Listener
 * @property {(type: string, detail?: Shown) => void} tell of an event
 * @property {(first: number, last: number) => void} damaged these frames
 * @property {(error: Error) => void} failed
 */

/** A longer gap between two ticks is a hidden tab, in which the video stands still. */
const LONGEST_TICK_SECONDS = 1;
/** In frames. It keeps `frame / rate` seconds in that frame, however the division rounds. */
const SEEK_MARGIN = 1e-6;

export class Playback {
  /** @type {Header | null} */
  header = null;
  paused = true;
  waiting = true;
  seeking = false;
  #loop = false;
  #seconds = 0;
  /** The time of the last tick in which the play head moved. @type {number | null} */
  #clock = null;
  #picture = "";
  #ticket = 0;
  #stale = true;
  #closed = false;
  #renderer;
  #listener;

  /** @param {string} url @param {import("./renderer.js").Renderer} renderer @param {Listener} listener */
  constructor(url, renderer, listener) {
    this.#renderer = renderer;
    this.#listener = listener;
    const failed = (/** @type {Error} */ error) => this.#fail(error);
    const changed = () => {
      this.#plan();
      listener.tell("progress");
    };
    this.loader = new Loader(url, { changed, failed });
    this.loader.readHeader().then((header) => {
      if (this.#closed) return;
      this.header = header;
      this.#seconds = Math.min(this.#seconds, this.duration);
      listener.tell("loadedmetadata");
      changed();
    }, failed);
  }

  /** In frames a second. */
  get rate() {
    return this.header ? this.header.rate[0] / this.header.rate[1] : Number.NaN;
  }

  get duration() {
    return (this.header?.frames ?? Number.NaN) / this.rate;
  }

  get ended() {
    return this.#seconds >= this.duration;
  }

  get seconds() {
    return this.#seconds;
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#seconds = clamp(seconds, 0, this.duration || Infinity);
    this.#clock = null;
    this.seeking = true;
    this.#plan();
    this.#listener.tell("seeking");
  }

  /** @param {boolean} paused */
  setPaused(paused) {
    if (paused === this.paused) return;
    if (!paused && this.ended) this.seek(0);
    this.paused = paused;
    this.#clock = null;
    this.#plan();
    this.#listener.tell(paused ? "pause" : "play");
  }

  /** @param {{loop: boolean, budget: number}} settings */
  configure({ loop, budget }) {
    this.#loop = loop;
    this.loader.budget = budget;
    this.#plan();
  }

  redraw() {
    this.#stale = true;
    this.#wake();
  }

  close() {
    this.#closed = true;
    this.paused = true;
    cancelAnimationFrame(this.#ticket);
    this.loader.close();
  }

  /** In frames. @param {Header} header */
  #position(header) {
    return Math.min(this.#seconds * this.rate + SEEK_MARGIN, header.frames - SEEK_MARGIN);
  }

  /** @param {Error} error */
  #fail(error) {
    if (this.#closed) return;
    this.close();
    this.#listener.failed(error);
  }

  #plan() {
    if (!this.header || this.#closed) return;
    this.loader.plan(this.header, this.#position(this.header), { playing: !this.paused, loop: this.#loop });
    this.#wake();
  }

  #wake() {
    const { header } = this;
    if (!header || this.#closed) return;
    this.#ticket ||= requestAnimationFrame((now) => {
      this.#ticket = 0;
      try {
        this.#move(now / 1000);
        this.#show(header);
      } catch (error) {
        this.#fail(/** @type {Error} */ (error));
      }
    });
  }

  /** @param {number} now in seconds */
  #move(now) {
    if (this.paused) return;
    this.#seconds += Math.min(now - (this.#clock ?? now), LONGEST_TICK_SECONDS);
    this.#clock = now;
    if (this.ended && this.#loop) this.#seconds %= this.duration;
    if (this.ended) {
      this.#seconds = this.duration;
      this.setPaused(true);
      this.#listener.tell("ended");
    }
    this.#plan();
  }

  /** @param {Header} header */
  #show(header) {
    const frame = Math.floor(this.#position(header));
    const gop = gopOf(header, frame);
    const feed = this.loader.feed(gop);
    const waiting = !feed?.ready;
    if (waiting !== this.waiting) {
      this.waiting = waiting;
      this.#listener.tell(waiting ? "waiting" : "canplay");
    }
    if (!feed?.ready) {
      this.#clock = null;
      return;
    }
    const { layers, settled } = feed;
    const picture = [frame, feed.id, feed.batches.length, layers, settled].join();
    if (picture === this.#picture && !this.#stale && !this.seeking) return;
    const { width, height } = this.#renderer.canvas;
    const time = sceneTime(header, gop, frame);
    this.#renderer.draw(header, shapesAt(feed.scene, feed.batches, time, leastSigmaOf(header, width, height)));
    const { seeking } = this;
    [this.#picture, this.#stale, this.seeking] = [picture, false, false];
    if (feed.damaged) this.#listener.damaged(header.gopStarts[gop], header.gopStarts[gop + 1] - 1);
    this.#listener.tell("frame", { frame, layers, settled });
    this.#listener.tell("timeupdate");
    if (seeking) this.#listener.tell("seeked");
  }
}
