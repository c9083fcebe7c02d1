// Parses packets, dequantises and solves the field, off the main thread.

import { itemsWhere } from "../decoder/notation.js";
import { PanesReader, readerOf } from "../decoder/panes.js";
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

/** @type {Map<number, ReturnType<typeof readerOf>>} */
const gops = new Map();
/** Each scene's records, and how much of it they hold. @type {WeakMap<object, {records: Float32Array, known: number, corrections: number}>} */
const made = new WeakMap();

/** @param {string} name */
async function fetchPriors(name) {
  const response = await fetch(new URL(`../${name}`, import.meta.url));
  if (!response.ok) throw new Error(`the player's ${name} is missing`);
  return response.json();
}

// The newest load while the header does, and version 1's only for a stream that has it.
const priors = fetchPriors("priors.json");
/** @type {Promise<any> | undefined} */
let oldPriors;

/** @param {import("../decoder/gop.js").GopReader} reader */
function packedScene(reader) {
  const { scene, levels } = reader;
  const { records, known, corrections } = made.get(reader) ?? { records: new Float32Array(), known: 0, corrections: 0 };
  const rows = itemsWhere(levels.count, (p) => p >= known || levels.latest[p] > corrections);
  const all = withRows(records, scene, levels, rows);
  made.set(reader, { records: all, known: levels.count, corrections: levels.corrections.count });
  return packed(scene, all.slice());
}

/** @param {Job} job */
async function parse({ id, live, picture, coding, payloads }) {
  for (const old of gops.keys()) if (!live.includes(old)) gops.delete(old);
  const own = await (coding.syntax === 1 ? (oldPriors ??= fetchPriors("priors-v1.json")) : priors);
  const reader = gops.get(id) ?? readerOf(picture, coding.frames, own, coding.syntax);
  gops.set(id, reader);
  for (const payload of payloads) reader.read(payload);
  const { invalid } = reader;
  if (!(reader instanceof PanesReader)) return { ...packedScene(reader), panes: [], invalid };
  const panes = reader.panes.map(({ pane, reader }) => ({ ...packedScene(reader), pane }));
  return { ...packed(reader.scene, new Float32Array()), panes, invalid };
}

addEventListener("message", async ({ data }) => {
  try {
    const parsed = await parse(data);
    const transfer = [parsed, ...parsed.panes].flatMap(({ records, levels }) => [records.buffer, levels.buffer]);
    postMessage({ parsed }, { transfer });
  } catch (error) {
    postMessage({ failure: /** @type {Error} */ (error).message });
  }
});
