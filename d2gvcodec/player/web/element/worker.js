// Parses packets, dequantises and solves the field, off the main thread.

import { GopReader } from "../decoder/gop.js";
import { prepare } from "../decoder/primitives.js";

/**
 * @typedef {object} Job
 * @property {number} id of the feed, whose reader is kept for its next job
 * @property {number[]} live the feeds whose readers are still needed
 * @property {import("../decoder/scene.js").Picture} picture
 * @property {number} frames
 * @property {number} syntax
 * @property {Uint8Array[]} payloads
 *
 * @typedef {Awaited<ReturnType<typeof parse>>} Parsed
 */

/** @type {Map<number, GopReader>} */
const readers = new Map();

const priors = fetch(new URL("../priors.json", import.meta.url)).then((response) => {
  if (!response.ok) throw new Error("the player's priors.json is missing");
  return response.json();
});

/** @param {Job} job */
async function parse({ id, live, picture, frames, syntax, payloads }) {
  for (const old of readers.keys()) if (!live.includes(old)) readers.delete(old);
  const reader = readers.get(id) ?? new GopReader(picture, frames, await priors, syntax);
  readers.set(id, reader);
  const first = reader.levels.count;
  for (const payload of payloads) reader.read(payload);
  const { scene, levels, invalid } = reader;
  const rows = new Int32Array(levels.count - first).map((_, i) => first + i);
  return { scene, primitives: prepare(scene, levels, rows), invalid };
}

addEventListener("message", async ({ data }) => {
  try {
    const parsed = await parse(data);
    postMessage({ parsed }, { transfer: [parsed.primitives.rest.buffer, parsed.primitives.solutions.buffer] });
  } catch (error) {
    postMessage({ failure: /** @type {Error} */ (error).message });
  }
});
