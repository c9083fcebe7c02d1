// One GoP on its way to the screen: the packets that have arrived, and the scene that they make so far.

import { indexSpan, PacketWalk, placeOf } from "../decoder/layers.js";
import { MOST_GOP_BYTES } from "../decoder/limits.js";
import { emptyScene } from "../decoder/scene.js";

/**
 * @import { Span } from "../decoder/layers.js"
 * @typedef {Span & {depth: number}} Need `depth` is the size of the prefix that holds its layer
 */

/** Small enough that the worker soon turns to a more urgent GoP. */
const JOB_BYTES = 2 ** 15;

let feeds = 0;

export class Feed {
  id = feeds++;
  /** What is still to be fetched. @type {Need[]} */
  needs = [];
  /** The end of the last packet taken. */
  reach = 0;
  /** @type {import("../decoder/primitives.js").Primitives[]} */
  batches = [];
  /** The layer of each payload. @type {number[]} */
  #layers = [];
  #nextLayer = 0;
  #invalid = false;
  #header;
  #walk;

  /** @param {import("../decoder/header.js").Header} header @param {number} gop */
  constructor(header, gop) {
    this.gop = gop;
    this.scene = emptyScene(header, header.codings[gop].frames);
    this.#header = header;
    this.#walk = new PacketWalk(gop);
  }

  /** How many of the stream's layers the scene holds. */
  get layers() {
    if (this.settled && !this.damaged) return this.#nextLayer;
    return (this.#layers[this.scene.layerEnds.length - 1] ?? -1) + 1;
  }

  get hasJob() {
    return !this.#invalid && this.scene.layerEnds.length < this.#walk.payloads.length;
  }

  /** Whether the scene is as good as it will get. */
  get settled() {
    return this.needs.length === 0 && !this.hasJob;
  }

  get ready() {
    return this.scene.layerEnds.length > 0 || this.settled;
  }

  get damaged() {
    return this.#invalid || this.#walk.damaged;
  }

  /** Takes the packets that are next in turn, and lists what is missing. @param {import("./fetcher.js").Fetcher} fetcher @param {number} held */
  advance(fetcher, held) {
    this.needs = [];
    for (let number = this.#nextLayer; number < this.#header.layers.length; number++) {
      const layer = this.#header.layers[number];
      if (layer.base > held || this.#walk.stopped || this.#invalid) return;
      const span = indexSpan(layer, this.gop);
      const index = fetcher.get(span);
      if (!index) {
        this.needs.push({ ...span, depth: layer.start });
        continue;
      }
      const place = placeOf(layer, this.gop, index);
      const size = place.end - place.start;
      // The walk is not told of a cut, so that it can go on if the budget grows.
      if (place.sound && place.trusted && size > 0 && place.end > held) return;
      const packet = fetcher.get(place);
      if (!packet && place.sound && place.end <= held && size <= MOST_GOP_BYTES) {
        this.needs.push({ start: place.start, end: place.end, depth: layer.end });
      } else if (this.needs.length === 0) {
        this.#nextLayer++;
        if (!this.#walk.wants(place, held) || !packet) continue;
        this.#walk.take(packet);
        this.#layers.push(number);
        this.reach = place.end;
      }
    }
  }

  /** The size of the prefix that the scene stands for. */
  get depth() {
    return this.#header.layers[this.layers - 1]?.end ?? 0;
  }

  /** The next payloads to parse. */
  job() {
    let bytes = 0;
    return this.#walk.payloads
      .slice(this.scene.layerEnds.length)
      .filter((payload, i) => (bytes += payload.length) <= JOB_BYTES || i === 0);
  }

  /** @param {import("./worker.js").Parsed} parsed */
  accept({ scene, primitives, invalid }) {
    this.scene = scene;
    this.batches.push(primitives);
    this.#invalid = invalid;
  }
}
