// The <d2gv-video> element. docs/player.md lists its attributes, properties and events.

import { Controls } from "./element/controls.js";
import { Playback } from "./element/playback.js";
import { Renderer } from "./element/renderer.js";
import { MARKUP, STYLE } from "./element/template.js";

const SIZE_BEFORE_LOADING = [480, 270];

export class D2gvVideo extends HTMLElement {
  static observedAttributes = ["src", "loop", "max-bytes"];

  /** Why the video cannot be played. @type {Error | null} */
  error = null;
  /** @type {Playback | null} */
  #playback = null;
  /** @type {Renderer | null} */
  #renderer = null;
  #naturalSize = new CSSStyleSheet();
  #observer = new ResizeObserver(() => this.#fit());
  #connected = false;
  #canvas;
  #controls;

  constructor() {
    super();
    const root = this.attachShadow({ mode: "open", delegatesFocus: true });
    const style = new CSSStyleSheet();
    style.replaceSync(STYLE);
    root.adoptedStyleSheets = [style, this.#naturalSize];
    root.innerHTML = MARKUP;
    this.#canvas = /** @type {HTMLCanvasElement} */ (root.querySelector("canvas"));
    this.#controls = new Controls(this, root);
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  get loop() {
    return this.hasAttribute("loop");
  }

  set loop(on) {
    this.toggleAttribute("loop", on);
  }

  /** The prefix of the file that is used. */
  get maxBytes() {
    const bytes = Number.parseFloat(this.getAttribute("max-bytes") ?? "");
    return bytes >= 0 ? bytes : Infinity;
  }

  set maxBytes(bytes) {
    this.setAttribute("max-bytes", String(bytes));
  }

  get currentTime() {
    return this.#playback?.seconds ?? 0;
  }

  set currentTime(seconds) {
    if (Number.isFinite(Number(seconds))) this.#playback?.seek(Number(seconds));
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

  play() {
    if (!this.error) this.#playback?.setPaused(false);
  }

  pause() {
    this.#playback?.setPaused(true);
  }

  /** Starts afresh, or after an error from where it stopped. */
  load() {
    const resumeAt = this.error ? this.currentTime : 0;
    this.#unload();
    if (!this.#connected || !this.src) return;
    try {
      this.#renderer ??= new Renderer(this.#canvas, () => this.#playback?.redraw());
      this.#playback = new Playback(this.src, this.#renderer, {
        tell: (type, detail) => this.#tell(type, detail),
        damaged: (first, last) => this.#controls.notify(`The file is damaged: frames ${first} to ${last} lack detail.`),
        failed: (error) => this.#fail(error),
      });
    } catch (error) {
      this.#fail(/** @type {Error} */ (error));
      return;
    }
    this.#configure();
    this.#tell("loadstart");
    if (resumeAt) this.currentTime = resumeAt;
    if (this.hasAttribute("autoplay")) this.play();
  }

  connectedCallback() {
    this.#connected = true;
    try {
      // This box also changes with the zoom, and with the screen that the window is on.
      this.#observer.observe(this, { box: "device-pixel-content-box" });
    } catch {
      this.#observer.observe(this);
    }
    this.#setNaturalSize(SIZE_BEFORE_LOADING);
    this.load();
  }

  disconnectedCallback() {
    this.#connected = false;
    this.#observer.disconnect();
    this.#unload();
  }

  /** @param {string} name */
  attributeChangedCallback(name) {
    if (name !== "src") return this.#configure();
    this.error = null;
    this.load();
  }

  #configure() {
    this.#playback?.configure({ loop: this.loop, budget: this.maxBytes });
  }

  #unload() {
    this.#playback?.close();
    this.#playback = null;
    this.error = null;
    this.#renderer?.clear();
    this.#controls.notify("");
    this.#controls.update(false);
  }

  /** @param {Error} cause */
  #fail(cause) {
    this.error = new Error(`This video cannot be played: ${cause.message}.`, { cause });
    this.#tell("error");
  }

  /** @param {string} type @param {import("./element/playback.js").Shown} [detail] */
  #tell(type, detail) {
    if (type === "loadedmetadata") {
      this.#setNaturalSize([this.videoWidth, this.videoHeight]);
      this.#fit();
    }
    this.#controls.update(this.#playback?.waiting ?? false);
    this.dispatchEvent(new CustomEvent(type, { detail }));
  }

  /** @param {number[]} size */
  #setNaturalSize([width, height]) {
    this.#naturalSize.replaceSync(`:host { width: ${width}px; aspect-ratio: ${width} / ${height}; }`);
  }

  /** Gives the canvas one pixel for each of the screen's, in the picture's shape and the middle of the element. */
  #fit() {
    if (!this.#renderer || !this.videoWidth) return;
    const natural = [this.videoWidth, this.videoHeight];
    const room = [this.clientWidth, this.clientHeight].map((side) => Math.round(side * devicePixelRatio));
    // The element's sides were rounded, which is no reason to leave a line of it uncovered.
    const slack = Math.ceil(devicePixelRatio);
    const zoom = Math.min(room[0] / natural[0], room[1] / natural[1]);
    const fitted = natural.map((side) => Math.round(side * zoom));
    const fills = [0, 1].some((i) => Math.abs((room[i] * natural[1 - i]) / natural[i] - room[1 - i]) < slack);
    const size = fills ? room : fitted;
    const [left, top, width, height] = [...room.map((side, i) => (side - size[i]) >> 1), ...size].map(
      (pixels) => `${pixels / devicePixelRatio}px`,
    );
    Object.assign(this.#canvas.style, { left, top, width, height });
    const shrink = Math.max(Math.max(...size) / this.#renderer.longestSide, 1);
    const [columns, rows] = size.map((side) => Math.max(Math.floor(side / shrink), 1));
    if (columns === this.#canvas.width && rows === this.#canvas.height) return;
    Object.assign(this.#canvas, { width: columns, height: rows });
    this.#playback?.redraw();
  }
}

if (!customElements.get("d2gv-video")) customElements.define("d2gv-video", D2gvVideo);
