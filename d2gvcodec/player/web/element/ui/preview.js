// The picture over the seek bar, drawn from the first layers of the GoP under the pointer.

import { enoughLayers, gopOf, sceneTime } from "../../decoder/header.js";
import { clamp } from "../../decoder/notation.js";
import { Renderer } from "../gl/renderer.js";
import { layersWithin } from "../governor.js";
import { clockOf } from "./time.js";

const LONGEST_SIDE = 160;
const MOST_SHARE = 1 / 16;
/** The slider's thumb keeps its middle this far from the ends. */
const THUMB_RADIUS = 8;

export class Preview {
  /** It is made when first needed, since a page may have only so many. @type {Renderer | null} */
  #renderer = null;
  /** @type {{frame: number, gop: number, layers: number} | null} */
  #wanted = null;
  #picture = "";
  #video;
  #playback;
  #box;
  #canvas;

  /**
   * @param {import("../../d2gv-video.js").D2gvVideo} video @param {HTMLElement} box @param {HTMLElement} seekBar
   * @param {() => import("../playback.js").Playback | null} playback
   */
  constructor(video, box, seekBar, playback) {
    this.#video = video;
    this.#box = box;
    this.#playback = playback;
    this.#canvas = document.createElement("canvas");
    seekBar.onpointermove = ({ clientX }) => this.#point(clientX, seekBar.getBoundingClientRect());
    seekBar.onpointerleave = () => this.#hide();
    video.addEventListener("emptied", () => this.#hide());
    video.addEventListener("progress", () => this.#draw());
  }

  /** @param {number} x @param {DOMRect} bar */
  #point(x, bar) {
    const playback = this.#playback();
    if (!playback?.header) return;
    const { header, rate } = playback;
    const { videoWidth, videoHeight, clientWidth, clientHeight } = this.#video;
    const share = clamp((x - bar.left - THUMB_RADIUS) / Math.max(bar.width - 2 * THUMB_RADIUS, 1), 0, 1);
    const frame = Math.round(share * (header.frames - 1));
    const zoom = Math.min(LONGEST_SIDE / Math.max(videoWidth, videoHeight), clientHeight / 2 / videoHeight);
    const [width, height] = [videoWidth, videoHeight].map((side) => Math.ceil(side * zoom * devicePixelRatio));
    const canvas = this.#canvas;
    if (width !== canvas.width || height !== canvas.height) Object.assign(canvas, { width, height });
    const shown = width / devicePixelRatio;
    const left = clamp(x - this.#video.getBoundingClientRect().left - shown / 2, 0, clientWidth - shown);
    Object.assign(this.#box.style, { left: `${left}px`, width: `${shown}px` });
    this.#box.dataset.time = clockOf(frame / rate);
    this.#box.hidden = false;

    const enough = enoughLayers(header, Math.min(header.width / width, header.height / height));
    const layers = Math.min(enough, layersWithin(header.layers, Infinity, MOST_SHARE));
    this.#wanted = { frame, gop: gopOf(header, frame), layers };
    playback.glimpse(this.#wanted);
    this.#draw();
  }

  #hide() {
    this.#box.hidden = true;
    this.#canvas.remove();
    [this.#wanted, this.#picture] = [null, ""];
    this.#playback()?.glimpse(null);
  }

  #draw() {
    const playback = this.#playback();
    if (!this.#wanted || !playback?.header) return;
    const { frame, gop, layers } = this.#wanted;
    const feed = playback.loader.feeds.get(gop);
    if (!feed?.ready) return;
    const { snapshot } = feed.view(layers);
    const picture = [frame, snapshot.layers, this.#canvas.width].join();
    if (picture === this.#picture) return;
    this.#picture = picture;
    try {
      this.#renderer ??= new Renderer(this.#canvas, () => (this.#picture = ""));
      this.#renderer.clear();
      this.#renderer.draw(playback.header, snapshot, sceneTime(playback.header, gop, frame));
      this.#box.append(this.#canvas);
    } catch {
      this.#canvas.remove(); // the time alone is shown; play reports what is wrong if it gets there
    }
  }
}
