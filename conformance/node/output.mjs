// The output's size, rate and pictures: spec/container.md, sections 7.2 to 7.4.

import { enoughLayers, gopOf, sceneTime } from "../../d2gvcodec/player/web/decoder/header.js";
import { shownAt } from "../../d2gvcodec/player/web/decoder/layout.js";
import { Levels } from "../../d2gvcodec/player/web/decoder/levels.js";
import { isPictureSize } from "../../d2gvcodec/player/web/decoder/limits.js";
import { PanesReader } from "../../d2gvcodec/player/web/decoder/panes.js";
import { paint } from "../../d2gvcodec/player/web/decoder/planes.js";
import { leastSigmaOf, top } from "../../d2gvcodec/player/web/decoder/primitives.js";
import { shapesAt } from "../../d2gvcodec/player/web/decoder/shapes.js";
import { Fraction } from "./fraction.mjs";
import { UsageError } from "./options.mjs";
import { joinPanes } from "./panes.mjs";
import { halve, isThumbnail } from "./thumbnail.mjs";

export class Output {
  /** The GoPs that are being drawn. @type {Map<number, (time: number) => Uint16Array[]>} */
  #painters = new Map();
  #stream;
  #options;
  #total;

  /** @param {import("./stream.mjs").Stream} stream @param {import("./options.mjs").Options} options */
  constructor(stream, options) {
    const { width, height, aspect, frames } = stream.header;
    const scaled = [width, height].map((side) => Math.max(1, new Fraction(side).over(options.scale ?? 1).round()));
    const [w, h] = options.size ?? scaled;
    if (!isPictureSize(w, h)) throw new UsageError(`a picture of ${w}x${h} is outside the limits`);
    this.header = stream.header;
    this.width = w;
    this.height = h;
    this.aspect = aspect && new Fraction(aspect[0], aspect[1]).times(width * h).over(height * w);
    this.rate = options.fps ?? stream.rate;
    this.#stream = stream;
    this.#options = options;
    this.#total = Math.max(1, this.rate.times(frames).over(stream.rate).round());
    if (options.skip >= this.#total) throw new UsageError(`--skip must be below the ${this.#total} frames`);
  }

  /** Yields each picture's planes. */
  *pictures() {
    const { header } = this;
    const { skip, frames } = this.#options;
    for (let k = skip; k < Math.min(skip + frames, this.#total); k++) {
      const time = Math.min(this.#stream.rate.times(k).over(this.rate).toNumber(), header.frames - 1);
      const gop = gopOf(header, Math.floor(time));
      for (const held of this.#painters.keys()) if (held < gop) this.#painters.delete(held);
      const planes = this.#paint(gop, time);
      const share = time - (header.gopStarts[gop + 1] - 1);
      if (share > 0) {
        this.#paint(gop + 1, time).forEach((next, c) => {
          planes[c] = planes[c].map((sample, i) => Math.round((1 - share) * sample + share * next[i]));
        });
      }
      yield planes;
    }
  }

  /** @param {number} gop @param {number} time */
  #paint(gop, time) {
    const painter = this.#painters.get(gop) ?? this.#painterOf(gop);
    this.#painters.set(gop, painter);
    return painter(sceneTime(this.header, gop, time));
  }

  /** @param {number} gop */
  #painterOf(gop) {
    const { header, width, height } = this;
    const ratio = Math.min(header.width / width, header.height / height);
    const layers = this.#options.keepAuto ? enoughLayers(header, ratio) : undefined;
    const reader = this.#stream.readGop(gop, undefined, layers);
    if (!(reader instanceof PanesReader)) return this.#painterOfScene(reader);
    if (reader.panes.length === 0) return this.#painterOfScene({ scene: reader.scene, levels: new Levels() });
    const panes = reader.panes.map(({ pane, reader }) => ({
      pane,
      painter: this.#painterOfScene(reader, pane.corner),
    }));
    return (/** @type {number} */ time) => {
      const shown = shownAt(panes, reader.scene.frames, time);
      const drawn = shown.map(({ pane, painter }) => ({ pane, planes: painter(time - pane.first) }));
      return joinPanes(header, drawn, width, height);
    };
  }

  /**
   * @param {{scene: import("../../d2gvcodec/player/web/decoder/scene.js").Scene, levels: Levels}} reader
   * @param {number[]} [corner]
   */
  #painterOfScene({ scene, levels }, corner) {
    const { header, width, height } = this;
    const leastSigma = leastSigmaOf(header, width, height);
    const primitives = top(scene, levels, leastSigma, (size) => this.#options.keepPrimitives.times(size).floor());
    return (/** @type {number} */ time) => {
      const shapes = shapesAt(scene, primitives, time);
      if (scene.version > 1 || !isThumbnail(header, width, height)) return paint(header, shapes, width, height, corner);
      return halve(header, paint(header, shapes, 2 * width, 2 * height), width, height);
    };
  }
}
