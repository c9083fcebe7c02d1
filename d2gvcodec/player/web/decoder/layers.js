// Layers, their indices, and a GoP's usable packets: spec/container.md, sections 4 and 5.

import { uint, unseal } from "./checksum.js";
import { MOST_GOP_BYTES } from "./limits.js";

/**
 * @typedef {ReturnType<typeof layerAt>} Layer
 * @typedef {{start: number, end: number}} Span offsets in the stream
 * @typedef {Span & {sound: boolean, trusted: boolean}} Place of a packet; `sound` if it lies within its layer
 */

const BLOCK_ENTRIES = 64;

/** @param {number} start @param {number} packetBytes @param {number} gops */
export function layerAt(start, packetBytes, gops) {
  let entrySize = 1;
  while (packetBytes >= 256 ** entrySize) entrySize++;
  const entries = gops - 1;
  const base = start + entries * entrySize + Math.ceil(entries / BLOCK_ENTRIES);
  return { start, base, end: base + packetBytes, entries, entrySize };
}

/** @param {Layer} layer @param {number} entry @returns {Span} */
function blockOf(layer, entry) {
  const size = BLOCK_ENTRIES * layer.entrySize + 1;
  const start = layer.start + Math.floor(entry / BLOCK_ENTRIES) * size;
  return { start, end: Math.min(start + size, layer.base) };
}

/** The index blocks that give a packet's place. With one GoP the span is empty. @param {Layer} layer @param {number} gop */
export function indexSpan(layer, gop) {
  if (layer.entries === 0) return { start: layer.start, end: layer.start };
  return {
    start: blockOf(layer, Math.max(gop - 1, 0)).start,
    end: blockOf(layer, Math.min(gop, layer.entries - 1)).end,
  };
}

/** @param {Layer} layer @param {number} gop @param {Uint8Array} index the bytes of indexSpan @returns {Place} */
export function placeOf(layer, gop, index) {
  const origin = indexSpan(layer, gop).start;
  let trusted = true;
  const [start, end] = [gop - 1, gop].map((entry) => {
    if (entry < 0) return layer.base;
    if (entry === layer.entries) return layer.end;
    const span = blockOf(layer, entry);
    const block = index.subarray(span.start - origin, span.end - origin);
    trusted &&= block.reduce((sum, byte) => sum + byte, 0) % 256 === 255;
    const offset = (entry % BLOCK_ENTRIES) * layer.entrySize;
    return layer.base + uint(block.subarray(offset, offset + layer.entrySize));
  });
  return { start, end, sound: start <= end && end <= layer.end, trusted };
}

/** Collects one GoP's usable packets. Call `wants` for each layer in turn, and `take` when it says so. */
export class PacketWalk {
  /** @type {Uint8Array[]} */
  payloads = [];
  stopped = false;
  /** Whether an index block was not intact, which is damage even where the GoP loses nothing. */
  sawBrokenIndex = false;
  #broken = false;
  #doubt = false;
  #total = 0;

  /** @param {number} gop */
  constructor(gop) {
    this.gop = gop;
  }

  get damaged() {
    return this.#broken || this.#doubt;
  }

  /** Whether the packet's bytes are needed. @param {Place} place @param {number} held */
  wants(place, held) {
    this.sawBrokenIndex ||= !place.trusted;
    if (!place.sound) return this.#stop(true);
    if (place.start === place.end) {
      this.#doubt ||= !place.trusted;
      return false;
    }
    if (place.end > held) return this.#stop(!place.trusted);
    this.#total += place.end - place.start;
    return this.#total <= MOST_GOP_BYTES || this.#stop(true);
  }

  /** @param {Uint8Array} packet */
  take(packet) {
    const label = Uint8Array.of(this.gop, this.gop >> 8, this.gop >> 16, this.gop >> 24, this.payloads.length);
    const payload = unseal(packet, label);
    if (payload) {
      this.payloads.push(payload);
      this.#doubt = false;
    } else {
      this.#stop(true);
    }
  }

  /** @param {boolean} broken */
  #stop(broken) {
    this.stopped = true;
    this.#broken = broken;
    return false;
  }
}

/** @param {Layer[]} layers @param {number} gop @param {number} held @param {(span: Span) => Uint8Array} read */
export function usablePackets(layers, gop, held, read) {
  const walk = new PacketWalk(gop);
  for (const layer of layers) {
    if (walk.stopped || layer.base > held) break;
    const place = placeOf(layer, gop, read(indexSpan(layer, gop)));
    if (walk.wants(place, held)) walk.take(read(place));
  }
  return walk;
}
