// The <d2gv-video> element. docs/player.md lists its attributes, properties and events.

import { fit } from "./element/fit.js";
import { Renderer } from "./element/gl/renderer.js";
import { Unavailable } from "./element/net/source.js";
import { Playback } from "./element/playback.js";
import { Ranges } from "./element/ranges.js";
import { SettingsElement } from "./element/settings.js";
import { Controls } from "./element/ui/controls.js";
import { Subtitles } from "./element/ui/subtitles.js";
import { MARKUP, STYLE } from "./element/ui/template.js";

const SIZE_BEFORE_LOADING = [480, 270];
const { HAVE_NOTHING, HAVE_METADATA, HAVE_ENOUGH_DATA, NETWORK_EMPTY, NETWORK_IDLE, NETWORK_LOADING } =
  HTMLMediaElement;

export class D2gvVideo extends SettingsElement {
  static observedAttributes = ["src", "loop", "max-bytes", "muted", "poster", "nocontrols", "crossorigin"];

  /** Why the video cannot be played. `code` is a MediaError's. @type {(Error & {code: number}) | null} */
  error = null;
  /** @type {Playback | null} */
  #playback = null;
  /** @type {Renderer | null} */
  #renderer = null;
  /** Those of `play()` that are not settled. @type {{resolve(value?: undefined): void, reject(error: Error): void}[]} */
  #promises = [];
  /** Where to start, if the time is set before there is a stream. */
  #startAt = 0;
  #naturalSize = new CSSStyleSheet();
  #observer = new ResizeObserver(() => this.#fit());
  #connected = false;
  #speaker;
  #canvas;
  #controls;
  #subtitles;

  constructor() {
    // Not an <audio>, which browsers do not let start by itself even when it is muted.
    const speaker = document.createElement("video");
    super(speaker);
    this.#speaker = Object.assign(speaker, {
      id: "speaker",
      hidden: true,
      playsInline: true,
      disableRemotePlayback: true,
    });
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    const style = new CSSStyleSheet();
    style.replaceSync(STYLE);
    root.adoptedStyleSheets = [style, this.#naturalSize];
    root.innerHTML = MARKUP;
    root.append(speaker);
    this.#canvas = /** @type {HTMLCanvasElement} */ (root.querySelector("canvas"));
    this.#subtitles = new Subtitles(this, root);
    this.#controls = new Controls(this, root, () => this.#playback);
    this.addEventListener("ratechange", () => this.#configure());
  }

  get currentSrc() {
    const address = this.src || this.querySelector("source[src]")?.getAttribute("src");
    return address ? Object.assign(document.createElement("a"), { href: address }).href : "";
  }

  get currentTime() {
    return this.#playback?.seconds ?? this.#startAt;
  }

  set currentTime(seconds) {
    if (!Number.isFinite(Number(seconds))) return;
    if (this.#playback) this.#playback.seek(Number(seconds));
    else this.#startAt = Math.max(Number(seconds), 0);
  }

  get duration() {
    return this.#playback?.duration ?? Number.NaN;
  }

  get frameRate() {
    return this.#playback?.rate ?? Number.NaN;
  }

  get paused() {
    return this.#playback?.paused ?? true;
  }

  get ended() {
    return this.#playback?.ended ?? false;
  }

  get seeking() {
    return this.#playback?.seeking ?? false;
  }

  get readyState() {
    if (!this.#playback?.header) return HAVE_NOTHING;
    return this.#playback.waiting ? HAVE_METADATA : HAVE_ENOUGH_DATA;
  }

  get networkState() {
    if (!this.currentSrc) return NETWORK_EMPTY;
    const feeds = [...(this.#playback?.loader.feeds.values() ?? [])];
    const fetching = this.#playback && (!this.#playback.header || feeds.some(({ needs }) => needs.length));
    return fetching && !this.error ? NETWORK_LOADING : NETWORK_IDLE;
  }

  /** The GoPs that can be shown at once. */
  get buffered() {
    const feeds = [...(this.#playback?.loader.feeds.values() ?? [])].filter(({ ready }) => ready);
    const seconds = (/** @type {number} */ gop) => (this.#playback?.header?.gopStarts[gop] ?? 0) / this.frameRate;
    return new Ranges(feeds.map(({ gop }) => [seconds(gop), seconds(gop + 1)]));
  }

  get seekable() {
    return new Ranges(this.duration ? [[0, this.duration]] : []);
  }

  get played() {
    return new Ranges(this.#playback?.played ?? []);
  }

  get textTracks() {
    return this.#subtitles.holder.textTracks;
  }

  /** In square pixels. */
  get videoWidth() {
    const header = this.#playback?.header;
    const [across, down] = header?.aspect ?? [1, 1];
    return header ? Math.max(Math.round((header.width * across) / down), 1) : 0;
  }

  get videoHeight() {
    return this.#playback?.header?.height ?? 0;
  }

  get bytesFetched() {
    return this.#playback?.loader.source.bytesFetched ?? 0;
  }

  get totalBytes() {
    return Math.min(this.#playback?.header?.wholeBytes ?? 0, this.#playback?.loader.source.size ?? 0);
  }

  /** For each layer, the size of the prefix that ends with it, and that prefix's quality. */
  get layers() {
    return this.#playback?.header?.layers.map(({ end, psnr }) => ({ end, psnr })) ?? [];
  }

  /** @param {TextTrackKind} kind @param {string} [label] @param {string} [language] */
  addTextTrack(kind, label, language) {
    return this.#subtitles.holder.addTextTrack(kind, label, language);
  }

  getVideoPlaybackQuality() {
    const { drawn = 0, dropped = 0 } = this.#playback?.screen ?? {};
    return { creationTime: performance.now(), totalVideoFrames: drawn + dropped, droppedVideoFrames: dropped };
  }

  /** @returns {Promise<void>} */
  play() {
    const promise = new Promise((resolve, reject) => this.#promises.push({ resolve, reject }));
    promise.catch(() => {}); // a caller that ignores the result gets no error on its console
    if (!this.#playback?.header) {
      // Safari gives leave for sound to an element that is started within a click, which will be over by then.
      this.#speaker.play().catch(() => {});
      this.#speaker.pause();
    }
    if (this.error) this.#refuse(this.error.message, "NotSupportedError");
    else if (this.#playback?.playing) this.#fulfil();
    else if (this.#playback) this.#playback.play();
    else this.#start();
    return promise;
  }

  pause() {
    this.#refuse("The video was paused before it started.", "AbortError");
    this.#playback?.pause();
  }

  /** Starts afresh, or after an error from where it stopped. */
  load() {
    const resumeAt = this.error ? this.currentTime : 0;
    if (this.#playback && !this.error) this.playbackRate = this.defaultPlaybackRate;
    this.#unload();
    this.#startAt ||= resumeAt;
    if (this.preload !== "none" || this.autoplay || this.#promises.length || resumeAt) this.#start();
  }

  connectedCallback() {
    // What a page set before the element was defined hides the accessors.
    for (const [name, value] of Object.entries(this)) {
      if (name in D2gvVideo.prototype && Reflect.deleteProperty(this, name)) Reflect.set(this, name, value);
    }
    this.#connected = true;
    try {
      // This box also changes with the zoom, and with the screen that the window is on.
      this.#observer.observe(this, { box: "device-pixel-content-box" });
    } catch {
      this.#observer.observe(this);
    }
    this.#setNaturalSize(SIZE_BEFORE_LOADING);
    this.#subtitles.mirror();
    this.load();
  }

  disconnectedCallback() {
    this.#connected = false;
    this.#observer.disconnect();
    this.#unload();
  }

  /** @param {string} name */
  attributeChangedCallback(name) {
    if (name === "src") {
      this.error = null;
      this.load();
    }
    if (name === "muted") this.muted = this.defaultMuted;
    this.#subtitles.holder.crossOrigin = this.crossOrigin;
    this.#configure();
    this.#controls.update();
  }

  #start() {
    if (!this.#connected || !this.currentSrc) return;
    const credentials = this.crossOrigin === "use-credentials" ? "include" : "same-origin";
    try {
      this.#renderer ??= new Renderer(this.#canvas, () => this.#playback?.redraw());
      this.#playback = new Playback(this.currentSrc, credentials, this.#renderer, this.#speaker, {
        tell: (type, detail) => this.#tell(type, detail),
        notify: (text) => this.#controls.notify(text),
        refused: ({ message, name }) => this.#refuse(message, name),
        failed: (error) => this.#fail(error),
      });
    } catch (error) {
      this.#fail(/** @type {Error} */ (error));
      return;
    }
    const startAt = this.#startAt;
    this.#startAt = 0;
    this.#configure();
    this.#tell("loadstart");
    if (startAt) this.currentTime = startAt;
    if (this.autoplay || this.#promises.length) this.#playback?.play();
  }

  #configure() {
    const limited = Number.parseFloat(this.getAttribute("max-bytes") ?? "") >= 0;
    this.#playback?.configure({ loop: this.loop, budget: limited ? this.maxBytes : null, speed: this.playbackRate });
  }

  #unload() {
    const playback = this.#playback;
    playback?.close();
    this.#playback = null;
    this.error = null;
    this.#renderer?.clear();
    this.#controls.notify("");
    this.#controls.update();
    if (!playback) return;
    this.#refuse("The video was unloaded before it started.", "AbortError");
    this.#tell("emptied");
  }

  /** @param {Error} cause */
  #fail(cause) {
    const { MEDIA_ERR_NETWORK, MEDIA_ERR_DECODE, MEDIA_ERR_SRC_NOT_SUPPORTED } = MediaError;
    const laterCode = cause instanceof Unavailable ? MEDIA_ERR_NETWORK : MEDIA_ERR_DECODE;
    const error = new Error(`This video cannot be played: ${cause.message}.`, { cause });
    this.error = Object.assign(error, { code: this.#playback?.header ? laterCode : MEDIA_ERR_SRC_NOT_SUPPORTED });
    this.#refuse(error.message, "NotSupportedError");
    this.#tell("error");
  }

  #fulfil() {
    for (const { resolve } of this.#promises.splice(0)) resolve();
  }

  /** @param {string} message @param {string} name */
  #refuse(message, name) {
    for (const { reject } of this.#promises.splice(0)) reject(new DOMException(message, name));
  }

  /** @param {string} type @param {import("./element/screen.js").Shown} [detail] */
  #tell(type, detail) {
    if (type === "durationchange") {
      this.#setNaturalSize([this.videoWidth, this.videoHeight]);
      this.#fit();
    }
    if (type === "playing") this.#fulfil();
    if (type === "pause") this.#refuse("The video was paused before it started.", "AbortError");
    if (type !== "frame" && type !== "progress") this.#controls.update();
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }

  /** @param {number[]} size */
  #setNaturalSize([width, height]) {
    this.#naturalSize.replaceSync(`:host { width: ${width}px; aspect-ratio: ${width} / ${height}; }`);
  }

  #fit() {
    if (!this.#renderer || !this.videoWidth) return;
    if (fit(this.#renderer, this, [this.videoWidth, this.videoHeight])) this.#playback?.redraw();
  }
}

for (const [name, constant] of Object.entries(Object.getOwnPropertyDescriptors(HTMLMediaElement))) {
  if (/^(HAVE|NETWORK)_/.test(name)) Object.defineProperty(D2gvVideo.prototype, name, constant);
}

if (!customElements.get("d2gv-video")) customElements.define("d2gv-video", D2gvVideo);
