// The play head of one stream: it moves with the clock, and waits for the sound and for a GoP's first packet.

import { gopOf } from "../decoder/header.js";
import { clamp } from "../decoder/notation.js";
import { Clock } from "./clock.js";
import { Loader } from "./loader.js";
import { Screen } from "./screen.js";
import { Soundtrack } from "./sound/soundtrack.js";

/**
 * @import { Header } from "../decoder/header.js"
 *
 * @typedef {object} Settings
 * @property {boolean} loop
 * @property {number | null} budget the prefix to use, or null for what the picture's size needs
 * @property {number} speed
 *
 * @typedef {object} Listener
 * @property {(type: string, detail?: import("./screen.js").Shown) => void} tell of an event
 * @property {(text: string) => void} notify the viewer
 * @property {(error: DOMException) => void} refused to play, by the browser's rules on autoplay
 * @property {(error: Error) => void} failed
 */

/** In frames. It keeps `frame / rate` seconds in that frame, however the division rounds. */
const SEEK_MARGIN = 1e-6;
/** How often the plan follows the play head, and how often that moves with the sound while no frames are drawn. */
const PLAN_MS = 200;

export class Playback {
  /** @type {Header | null} */
  header = null;
  /** @type {Soundtrack | null} */
  sound = null;
  paused = true;
  waiting = true;
  seeking = false;
  /** The spans of seconds that have been played. @type {number[][]} */
  played = [];
  /** @type {Settings} */
  #settings = { loop: false, budget: null, speed: 1 };
  /** @type {import("./loader.js").Wish["preview"]} */
  #preview = null;
  #clock = new Clock();
  #planned = { at: 0, gop: 0, layers: 0 };
  #loaded = false;
  #playing = false;
  #ticket = 0;
  #timer = 0;
  #closed = false;
  #listener;

  /**
   * @param {string} url @param {RequestCredentials} credentials @param {import("./gl/renderer.js").Renderer} renderer
   * @param {HTMLVideoElement} speaker @param {Listener} listener
   */
  constructor(url, credentials, renderer, speaker, listener) {
    this.#listener = listener;
    const failed = (/** @type {Error} */ error) => this.#fail(error);
    const changed = () => {
      this.#plan();
      this.#tell("progress");
    };
    this.screen = new Screen(renderer);
    this.loader = new Loader(url, credentials, { changed, failed });
    this.loader.readHeader().then((header) => {
      if (this.#closed) return;
      this.header = header;
      this.#clock.seconds = Math.min(this.seconds, this.duration);
      if (header.sound) this.#startSound(header.sound, speaker);
      this.#tell("durationchange", "resize", "loadedmetadata");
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
    return this.seconds >= this.duration;
  }

  get seconds() {
    return this.#clock.seconds;
  }

  /** Whether the time is moving. */
  get playing() {
    return this.#playing;
  }

  /** @param {number} seconds */
  seek(seconds) {
    this.#jump(clamp(seconds, 0, this.duration || Infinity));
    this.seeking = this.screen.stale = true;
    this.#plan();
    this.#tell("seeking");
  }

  play() {
    if (!this.paused) return;
    if (this.ended) this.seek(0);
    // Some browsers allow sound only if it is asked for within the click.
    if (this.sound && !this.sound.run(true)) return;
    this.#setPaused(false);
  }

  pause() {
    if (!this.paused) this.#setPaused(true);
  }

  /** @param {Settings} settings */
  configure(settings) {
    this.#settings = settings;
    this.#plan();
  }

  /** Also fetches the first layers of another GoP. @param {import("./loader.js").Wish["preview"]} preview */
  glimpse(preview) {
    if (preview?.gop === this.#preview?.gop) return;
    this.#preview = preview;
    this.#plan();
  }

  /** Call it when the canvas has lost its picture, or has a new size. */
  redraw() {
    this.screen.stale = true;
    this.#plan();
  }

  close() {
    this.#closed = this.paused = true;
    this.#playing = false;
    cancelAnimationFrame(this.#ticket);
    clearTimeout(this.#timer);
    this.#endSound();
    this.loader.close();
  }

  /** 0 if paused. */
  get #speed() {
    return this.paused ? 0 : this.#settings.speed;
  }

  /** A handler of one event may close the stream before the next. @param {string[]} types */
  #tell(...types) {
    for (const type of types) if (!this.#closed) this.#listener.tell(type);
  }

  /** @param {import("../decoder/sound.js").Sound} sound @param {HTMLVideoElement} speaker */
  #startSound(sound, speaker) {
    const failed = () => {
      this.#endSound();
      this.#listener.notify("This browser cannot play the sound.");
      this.#wake();
    };
    if (!Soundtrack.supported) return failed();
    this.sound = new Soundtrack(speaker, sound, this.duration, {
      changed: () => this.#plan(),
      steered: (paused) => (paused ? this.pause() : this.play()),
      refused: (error) => {
        this.#listener.refused(error);
        this.pause();
      },
      damaged: (start, end) => {
        this.#listener.notify(
          `The file is damaged: the sound is lost from ${start.toFixed(1)} to ${end.toFixed(1)} s.`,
        );
      },
      failed,
    });
    if (this.seconds) this.sound.seek(this.seconds);
  }

  #endSound() {
    this.sound?.close();
    this.sound = null;
  }

  /** @param {boolean} paused */
  #setPaused(paused) {
    this.paused = paused;
    this.#playing = false;
    this.#hold();
    this.#plan();
    this.sound?.run(!paused && !this.waiting);
    this.#tell(paused ? "pause" : "play");
  }

  /** @param {number} seconds */
  #jump(seconds) {
    this.#clock.seconds = seconds;
    this.sound?.seek(seconds);
    this.#hold();
  }

  #hold() {
    this.#clock.hold();
    this.screen.interrupt();
  }

  /** In frames. @param {Header} header */
  #position(header) {
    return Math.min(this.seconds * this.rate + SEEK_MARGIN, header.frames - SEEK_MARGIN);
  }

  /** @param {Error} error */
  #fail(error) {
    if (this.#closed) return;
    this.close();
    this.#listener.failed(error);
  }

  #plan() {
    const { header, sound } = this;
    if (!header || this.#closed) return;
    const { loop, budget } = this.#settings;
    const position = this.#position(header);
    const unseen = document.hidden && sound && !this.paused;
    const layers = unseen ? 1 : this.screen.layersWanted(header, budget === null, !this.paused);
    const wish = { position, speed: this.#speed, loop, budget: budget ?? Infinity, layers, sound };
    this.loader.plan(header, { ...wish, preview: this.#preview });
    this.#planned = { at: performance.now(), gop: gopOf(header, Math.floor(position)), layers };
    this.#wake();
  }

  #wake() {
    if (this.#closed) return;
    this.#ticket ||= requestAnimationFrame((now) => {
      this.#ticket = 0;
      this.#tick(now / 1000, true);
    });
    if (!this.sound || this.paused) return;
    // A hidden tab gets no animation frames, and its sound goes on.
    this.#timer ||= window.setTimeout(() => {
      this.#timer = 0;
      this.#tick(performance.now() / 1000, false);
    }, PLAN_MS);
  }

  /** @param {number} now in seconds @param {boolean} visible */
  #tick(now, visible) {
    const { header } = this;
    if (!header || this.#closed) return;
    try {
      if (visible) this.screen.tick(now);
      if (!this.paused) this.#move(header, now);
      this.#settle(header);
      if (visible) this.#show(header);
      else if (this.#playing) this.#tell("timeupdate");
      if (!this.paused || this.screen.busy) this.#wake();
    } catch (error) {
      this.#fail(/** @type {Error} */ (error));
    }
  }

  /** @param {Header} header @param {number} now in seconds */
  #move(header, now) {
    const from = this.seconds;
    this.#clock.tick(now, this.#speed, this.sound?.seconds);
    const last = this.played.at(-1);
    const to = Math.min(this.seconds, this.duration);
    if (last?.[1] === from && to >= from) last[1] = to;
    else if (to > from) this.played.push([from, to]);
    if (this.ended && this.#settings.loop) {
      if (this.sound) this.#jump(0);
      else this.#clock.seconds %= this.duration;
    } else if (this.ended) {
      this.#clock.seconds = this.duration;
      this.#tell("timeupdate");
      this.pause();
      this.#tell("ended");
    }
    const moved = gopOf(header, Math.floor(this.#position(header))) !== this.#planned.gop || this.seconds < from;
    if (moved || performance.now() > this.#planned.at + PLAN_MS) this.#plan();
  }

  /** Starts or stops the time, by what has arrived. @param {Header} header */
  #settle(header) {
    const pictured = this.#feedAt(header)?.ready ?? false;
    this.sound?.run(pictured && !this.paused);
    const waiting = !pictured || (!this.paused && this.sound?.ready === false);
    if (waiting) this.#hold();
    if (waiting !== this.waiting) {
      const first = !this.#loaded;
      [this.waiting, this.#loaded] = [waiting, true];
      this.#tell(...(first ? ["loadeddata"] : []), ...(waiting ? ["waiting"] : ["canplay", "canplaythrough"]));
    }
    const wasPlaying = this.#playing;
    this.#playing = !this.paused && !waiting && this.sound?.running !== false;
    if (this.#playing && !wasPlaying) this.#tell("playing");
  }

  /** @param {Header} header */
  #feedAt(header) {
    return this.loader.feeds.get(gopOf(header, Math.floor(this.#position(header))));
  }

  /** @param {Header} header */
  #show(header) {
    const feed = this.#feedAt(header);
    if (!feed?.ready || this.#closed) return;
    const shown = this.screen.show(header, feed, Math.floor(this.#position(header)), this.#planned.layers, this.#speed);
    if (!shown) return;
    const { seeking } = this;
    this.seeking = false;
    if (feed.damaged) {
      const [first, end] = header.gopStarts.subarray(feed.gop);
      this.#listener.notify(`The file is damaged: frames ${first} to ${end - 1} lack detail.`);
    }
    this.#listener.tell("frame", shown);
    this.#tell("timeupdate", ...(seeking ? ["seeked"] : []));
  }
}
