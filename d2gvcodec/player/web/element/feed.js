// One GoP on its way to the screen: the packets that have arrived, and the scenes that they have made so far.

import { indexSpan, PacketWalk, placeOf } from "../decoder/layers.js";
import { MOST_GOP_BYTES } from "../decoder/limits.js";
import { clamp } from "../decoder/notation.js";
import { emptyScene } from "../decoder/scene.js";
import { packed } from "./records.js";

/**
 * @import { Place, Span } from "../decoder/layers.js"
 * @typedef {Span & {depth: number}} Need `depth` is the size of the prefix that holds its layer
 * @typedef {Omit<import("./worker.js").Parsed, "invalid"> & {layers: number, bytes: number}} Snapshot the GoP after the packets of
 * some layers, which have so many bytes; later ones may change anything in it
 */

/** A job is small at first, for a quick picture, and stays so small that its worker soon turns to a more urgent GoP. */
const [LEAST_JOB_BYTES, MOST_JOB_BYTES] = [2 ** 11, 2 ** 15];
/** Earlier snapshots are kept for a device that cannot keep up. Each has this many times the bytes of the last. */
const SNAPSHOT_GROWTH = 1.5;

let feeds = 0;

export class Feed {
  id = feeds++;
  /** What is still to be fetched. @type {Need[]} */
  needs = [];
  /** The end of the last packet taken. */
  reach = 0;
  /** The layer of each payload. @type {number[]} */
  #layers = [];
  /** For each layer whose index has arrived. @type {Place[]} */
  #places = [];
  /** Fewest layers first. @type {Snapshot[]} */
  #snapshots = [];
  #nextLayer = 0;
  #wantedLayers = 0;
  #invalid = false;
  #header;
  #walk;
  /** @type {Snapshot} */
  #latest;

  /** @param {import("../decoder/header.js").Header} header @param {number} gop */
  constructor(header, gop) {
    this.gop = gop;
    this.#header = header;
    this.#walk = new PacketWalk(gop);
    const scene = emptyScene(header, header.codings[gop].frames);
    this.#latest = { ...packed(scene, new Float32Array()), panes: [], layers: 0, bytes: 0 };
  }

  get #parsed() {
    return this.#latest.scene.layerEnds.length;
  }

  get hasJob() {
    return !this.#invalid && this.#layers[this.#parsed] < this.#wantedLayers;
  }

  /** Whether the scene has all that is wanted of it, or all that it can get. */
  get settled() {
    return this.needs.length === 0 && !this.hasJob;
  }

  get ready() {
    return this.#parsed > 0 || this.settled;
  }

  get damaged() {
    return this.#invalid || this.#walk.damaged;
  }

  /** The size of the prefix that the scene stands for. */
  get depth() {
    return this.#header.layers[this.#latest.layers - 1]?.end ?? 0;
  }

  /** The best snapshot within a number of layers, or else the first, and how many layers it stands for. */
  view(mostLayers = Infinity) {
    const snapshot =
      this.#snapshots.findLast(({ layers }) => layers <= mostLayers) ?? this.#snapshots[0] ?? this.#latest;
    const whole = snapshot === this.#latest && this.settled && !this.damaged;
    return { snapshot, layers: whole ? (this.#layers[this.#parsed] ?? this.#nextLayer) : snapshot.layers };
  }

  /**
   * Takes the packets that are next in turn, and lists what is missing.
   * @param {import("./net/fetcher.js").Fetcher} fetcher @param {number} held @param {number} wantedLayers
   */
  advance(fetcher, held, wantedLayers) {
    const { layers } = this.#header;
    this.needs = [];
    // A GoP's first packet may be in any layer, and is always wanted.
    const wanted = () => Math.max(wantedLayers, (this.#layers[0] ?? this.#nextLayer) + 1);
    for (let number = this.#nextLayer; number < Math.min(wanted(), layers.length); number++) {
      const layer = layers[number];
      if (layer.base > held || this.#walk.stopped || this.#invalid) break;
      const place = this.#places[number] ?? this.#locate(fetcher, number);
      if (!place) continue;
      const size = place.end - place.start;
      // The walk is not told of a cut, so that it can go on if the budget grows.
      if (place.sound && place.trusted && size > 0 && place.end > held) break;
      const packet = fetcher.get(place);
      if (!packet && place.sound && place.end <= held && size <= MOST_GOP_BYTES) {
        this.needs.push({ start: place.start, end: place.end, depth: layer.end });
      } else if (this.needs.length === 0) {
        this.#nextLayer++;
        if (!this.#walk.wants(place, held) || !packet) continue;
        this.#walk.take(packet);
        if (!this.#walk.stopped) this.#layers.push(number);
        this.reach = place.end;
      }
    }
    this.#wantedLayers = wanted();
  }

  /** The next payloads to parse. @returns {Omit<import("./worker.js").Job, "live">} */
  job() {
    const { width, height, fallback, codings } = this.#header;
    let room = clamp(this.#latest.bytes / 2, LEAST_JOB_BYTES, MOST_JOB_BYTES);
    const payloads = this.#walk.payloads
      .filter((_, i) => i >= this.#parsed && this.#layers[i] < this.#wantedLayers)
      .filter((payload, i) => (room -= payload.length) >= 0 || i === 0);
    return { id: this.id, picture: { width, height, fallback }, coding: codings[this.gop], payloads };
  }

  /** @param {import("./worker.js").Parsed} parsed */
  accept({ invalid, ...parts }) {
    const payloads = this.#walk.payloads.slice(0, parts.scene.layerEnds.length);
    const bytes = payloads.reduce((sum, { length }) => sum + length, 0);
    if (this.#latest.bytes < SNAPSHOT_GROWTH * (this.#snapshots.at(-2)?.bytes ?? 0)) this.#snapshots.pop();
    this.#latest = { ...parts, layers: (this.#layers[payloads.length - 1] ?? -1) + 1, bytes };
    this.#snapshots.push(this.#latest);
    this.#invalid = invalid;
  }

  /** @param {import("./net/fetcher.js").Fetcher} fetcher @param {number} number of the layer */
  #locate(fetcher, number) {
    const layer = this.#header.layers[number];
    const span = indexSpan(layer, this.gop);
    const index = fetcher.get(span);
    if (index) return (this.#places[number] = placeOf(layer, this.gop, index));
    this.needs.push({ ...span, depth: layer.start });
    return null;
  }
}
