// Parses packets, dequantises and solves the field, off the main thread.

import { GopReader } from "../decoder/gop.js";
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

const priors = fetch(new URL("../priors.json", import.meta.url)).then((response) => {
  if (!response.ok) throw new Error("the player's priors.json is missing");
  return response.json();
});

/** @param {Job} job */
async function parse({ id, live, picture, coding, payloads }) {
  for (const old of gops.keys()) if (!live.includes(old)) gops.delete(old);
  const gop = gops.get(id) ?? {
    reader: new GopReader(picture, coding.frames, await priors, coding.syntax),
    records: new Float32Array(),
  };
  gops.set(id, gop);
  const { reader } = gop;
  const first = coding.syntax === 1 ? reader.levels.count : 0;
  for (const payload of payloads) reader.read(payload);
  const rows = new Int32Array(reader.levels.count - first).map((_, i) => first + i);
  gop.records = withRows(gop.records, reader.scene, reader.levels, rows);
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
