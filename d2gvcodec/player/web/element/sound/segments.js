// The sound's whole timeline in segments of up to a second: its chunks, and silence wherever there is none.

import { chunksFor, SAMPLE_RATE } from "../../decoder/sound.js";

/**
 * @typedef {object} Segment times are in samples
 * @property {number} start
 * @property {number} end
 * @property {number} time of its first packet
 * @property {{origin: number, start: number, end: number}} run the piece or the silence that it is a part of
 * @property {import("../../decoder/sound.js").Chunk | null} chunk
 */

/**
 * Those that the samples from `start` up to `end` need, in order.
 * @param {import("../../decoder/sound.js").Sound} sound @param {number} start @param {number} end
 */
export function segmentsFor(sound, start, end) {
  /** @type {Segment[]} */
  const segments = chunksFor(sound, start, end).map((chunk) => ({ ...chunk, run: chunk.piece, chunk }));
  for (let i = 0; i <= sound.pieces.length; i++) {
    const [from, to] = [sound.pieces[i - 1]?.end ?? 0, sound.pieces[i]?.start ?? Infinity];
    if (to <= start) continue;
    const run = { origin: from, start: from, end: to };
    const first = from + Math.floor(Math.max(start - from, 0) / SAMPLE_RATE) * SAMPLE_RATE;
    for (let time = first; time < Math.min(to, end); time += SAMPLE_RATE) {
      segments.push({ start: time, end: Math.min(time + SAMPLE_RATE, to), time, run, chunk: null });
    }
  }
  return segments.sort((a, b) => a.start - b.start);
}
