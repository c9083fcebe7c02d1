// Parses packets, dequantises and solves the field, off the main thread.

import { GopReader } from "../decoder/gop.js";
import { itemsWhere } from "../decoder/notation.js";
import { packed, withRows } from "./records.js";

/**
 * @typedef {object} Job
 * @property {number} id of the feed, whose reader is kept for its next job
 * @property {number[]} live the feeds whose readers are still needed
 * @property {import("../decoder/scene.js").Picture} picture
 * @property {import("../decoder/header.js").Coding} coding
 * @property {Uint8Array[]} payloads
 *
 * @typedef {Awaited<ReturnType<typeof parse>>} Parsed
 */

/** @type {Map<number, {reader: GopReader, records: Float32Array}>} */
const gops = new Map();

/** @param {string} name */
async function fetchPriors(name) {
  const response = await fetch(new URL(`../${name}`, import.meta.url));
  if (!response.ok) throw new Error(`the player's ${name} is missing`);
  return response.json();
}

/** By syntax. The newest load while the header does, and version 1's only for a stream that has it. @type {Record<number, Promise<any>>} */
const priors = { 2: fetchPriors("priors.json") };

/** @param {Job} job */
async function parse({ id, live, picture, coding, payloads }) {
  for (const old of gops.keys()) if (!live.includes(old)) gops.delete(old);
  const gop = gops.get(id) ?? {
    reader: new GopReader(
      picture,
      coding.frames,
      await (priors[coding.syntax] ??= fetchPriors("priors-v1.json")),
      coding.syntax,
    ),
    records: new Float32Array(),
  };
  gops.set(id, gop);
  const { reader } = gop;
  const { levels } = reader;
  const [known, corrections] = [levels.count, levels.corrections.count];
  for (const payload of payloads) reader.read(payload);
  const rows = itemsWhere(levels.count, (p) => p >= known || levels.latest[p] > corrections);
  gop.records = withRows(gop.records, reader.scene, levels, rows);
  return { ...packed(reader.scene, gop.records.slice()), invalid: reader.invalid };
}

addEventListener("message", async ({ data }) => {
  try {
    const parsed = await parse(data);
    postMessage({ parsed }, { transfer: [parsed.records.buffer, parsed.levels.buffer] });
  } catch (error) {
    postMessage({ failure: /** @type {Error} */ (error).message });
  }
});
