// Puts a stream's frames on the canvas, from as many layers as its size needs and the device can draw.

import { enoughLayers, sceneTime } from "../decoder/header.js";
import { Governor, layersWithin } from "./governor.js";

/**
 * @import { Header } from "../decoder/header.js"
 * @typedef {{frame: number, layers: number, settled: boolean}} Shown
 */

/** With more drawings waiting for the GPU, the picture would fall behind the sound. */
const MOST_BACKLOG = 3;

export class Screen {
  drawn = 0;
  dropped = 0;
  /** Whether the next frame is drawn even if it is the one that is there. */
  stale = true;
  #picture = "";
  /** The last frame of unbroken play. @type {number | null} */
  #lastFrame = null;
  #delay = 0;
  #governor = new Governor();
  #renderer;

  /** @param {import("./gl/renderer.js").Renderer} renderer */
  constructor(renderer) {
    this.#renderer = renderer;
  }

  /** Whether the GPU has work, of which a later tick must learn the outcome. */
  get busy() {
    return this.#renderer.backlog > 0;
  }

  /** @param {Header} header @param {boolean} bySize @param {boolean} playing */
  layersWanted(header, bySize, playing) {
    const { width, height } = this.#renderer.canvas;
    const scale = Math.min(header.width / width, header.height / height);
    const enough = bySize ? enoughLayers(header, scale) : header.layers.length;
    return playing ? layersWithin(header.layers, enough, this.#governor.share) : enough;
  }

  /** Call it at each refresh of the display. @param {number} now in seconds */
  tick(now) {
    this.#governor.tick(now);
    this.#delay = this.#renderer.collect().at(-1) ?? this.#delay;
  }

  /** The frames up to the next one that is shown are not dropped ones. */
  interrupt() {
    this.#lastFrame = null;
  }

  /**
   * Draws the frame, unless it is there already or the GPU is too far behind.
   * @param {Header} header @param {import("./feed.js").Feed} feed @param {number} frame
   * @param {number} wantedLayers @param {number} speed 0 if paused @returns {Shown | null}
   */
  show(header, feed, frame, wantedLayers, speed) {
    const { snapshot, layers } = feed.view(speed && this.#governor.share < 1 ? wantedLayers : Infinity);
    const { settled } = feed;
    const picture = [frame, feed.id, snapshot.layers, layers, settled].join();
    if ((picture === this.#picture && !this.stale) || this.#renderer.backlog >= MOST_BACKLOG) return null;
    // During play, more layers can wait for the next frame.
    if (speed && frame === this.#lastFrame && !this.stale && this.busy) return null;
    this.#renderer.draw(header, snapshot, sceneTime(header, feed.gop, frame));
    [this.#picture, this.stale] = [picture, false];
    if (frame !== this.#lastFrame) this.drawn++;
    if (speed && this.#lastFrame !== null && frame > this.#lastFrame) {
      const skipped = frame - this.#lastFrame - 1;
      this.dropped += skipped;
      this.#governor.judge(header.rate[1] / header.rate[0] / speed, skipped, this.#delay);
    }
    this.#lastFrame = frame;
    return { frame, layers, settled };
  }
}
