// Finding the Opus packets for a span of time: spec/sound.md. Times are in samples, from frame 0.

import { unseal } from "./checksum.js";
import { within } from "./fields.js";
import { indexSpan, placeOf } from "./layers.js";
import * as limits from "./limits.js";

/**
 * @import { Span } from "./layers.js"
 * @typedef {NonNullable<import("./header.js").Header["sound"]>} Sound
 *
 * @typedef {object} Piece a run of packets that one Opus decoder takes in turn
 * @property {number} start of what is heard
 * @property {number} end
 * @property {number} origin the time of its first packet
 * @property {number} packets
 * @property {number} firstChunk
 *
 * @typedef {object} Chunk
 * @property {number} number
 * @property {Piece} piece
 * @property {number} time of its first packet; each later one is PACKET_SAMPLES on
 * @property {number} packets
 * @property {number} start of what is heard of it
 * @property {number} end
 */

export const SAMPLE_RATE = 48000;
export const PACKET_SAMPLES = 960;
/** What an Opus decoder needs before its samples are right. */
export const PRE_ROLL = 3840;
const CHUNK_PACKETS = 50;
const CHUNK_SAMPLES = CHUNK_PACKETS * PACKET_SAMPLES;

/** @param {import("./fields.js").Fields} fields @param {number} layers */
export function readSoundFields(fields, layers) {
  const channels = within("channels", fields.u8(), 1, limits.MOST_CHANNELS);
  /** @type {number[]} */
  const mapping = [];
  if (channels > 2) {
    const streams = within("stream_count", fields.u8(), 1, channels);
    const coupled = within("coupled_count", fields.u8(), 0, streams);
    mapping.push(streams, coupled);
    for (let i = 0; i < channels; i++) mapping.push(within("channel_mapping", fields.u8(), 0, streams + coupled - 1));
  }
  const afterLayers = fields.varint("after_layers", 0, layers);
  const chunkBytes = fields.varint("chunk_bytes", 1, limits.MOST_LAYER_BYTES);
  let [end, chunks] = [0, 0];
  /** @type {Piece[]} */
  const pieces = Array.from({ length: fields.varint("piece_count", 1, limits.MOST_PIECES) }, () => {
    const start = end + fields.varint("silence");
    const origin = start - fields.varint("skip", 0, limits.MOST_SKIP);
    end = within("the sound's end", start + fields.varint("length", 1), 1, limits.MOST_SAMPLES);
    const piece = { start, end, origin, packets: Math.ceil((end - origin) / PACKET_SAMPLES), firstChunk: chunks };
    chunks += Math.ceil(piece.packets / CHUNK_PACKETS);
    return piece;
  });
  return { channels, mapping, afterLayers, chunkBytes, pieces, chunks };
}

/** RFC 7845's identification header, with no pre-skip: the chunks' times say what is heard. @param {Sound} sound */
export function opusHead({ channels, mapping }) {
  const magic = Array.from("OpusHead", (letter) => letter.charCodeAt(0));
  const rate = [SAMPLE_RATE & 255, SAMPLE_RATE >> 8, 0, 0];
  return Uint8Array.of(...magic, 1, channels, 0, 0, ...rate, 0, 0, mapping.length ? 1 : 0, ...mapping);
}

/**
 * The chunks, in order, that the samples from `start` up to `end` need, with those that only the pre-roll needs.
 * @param {Sound} sound @param {number} start @param {number} end @returns {Chunk[]}
 */
export function chunksFor(sound, start, end) {
  const chunks = [];
  for (const piece of sound.pieces) {
    const [from, to] = [Math.max(start, piece.start), Math.min(end, piece.end)];
    if (from >= to) continue;
    const first = Math.floor(Math.max(from - PRE_ROLL - piece.origin, 0) / CHUNK_SAMPLES);
    for (let i = first; piece.origin + i * CHUNK_SAMPLES < to; i++) chunks.push(chunkOf(piece, i));
  }
  return chunks;
}

/** @param {Piece} piece @param {number} place in the piece @returns {Chunk} */
function chunkOf(piece, place) {
  const time = piece.origin + place * CHUNK_SAMPLES;
  const packets = Math.min(CHUNK_PACKETS, piece.packets - place * CHUNK_PACKETS);
  const end = Math.min(time + CHUNK_SAMPLES, piece.end);
  return { number: piece.firstChunk + place, piece, time, packets, start: Math.max(time, piece.start), end };
}

/** The bytes that say where a chunk is. They may be none. @param {Sound} sound @param {Chunk} chunk */
export function chunkIndexSpan(sound, chunk) {
  return indexSpan(sound.layer, chunk.number);
}

/**
 * Where a chunk's bytes are. Only if its state is "held" are they to be read; "absent" is a prefix's doing.
 * @param {Sound} sound @param {Chunk} chunk @param {Uint8Array} index the bytes of chunkIndexSpan
 * @param {number} held the prefix's size, which must reach `sound.layer.base`
 * @returns {Span & {state: "held" | "absent" | "damaged", trusted: boolean}}
 */
export function chunkPlace(sound, chunk, index, held) {
  const { start, end, sound: inLayer, trusted } = placeOf(sound.layer, chunk.number, index);
  const possible = inLayer && start < end && end - start <= limits.MOST_CHUNK_BYTES;
  const state = possible && end <= held ? "held" : possible && trusted ? "absent" : "damaged";
  return { start, end, state, trusted };
}

/** A chunk's Opus packets, or null if it is damaged. @param {Chunk} chunk @param {Uint8Array} bytes of its place */
export function opusPackets({ number, packets: count }, bytes) {
  const payload = unseal(bytes, Uint8Array.of(number, number >> 8, number >> 16, number >> 24, 255));
  if (!payload) return null;
  const packets = [];
  let [position, size] = [0, 0];
  while (position < payload.length && packets.length < count) {
    const byte = payload[position++];
    size += byte;
    if (byte === 255) continue;
    if (size === 0) return null;
    packets.push(payload.subarray(position, (position += size)));
    size = 0;
  }
  return packets.length === count && position === payload.length ? packets : null;
}
