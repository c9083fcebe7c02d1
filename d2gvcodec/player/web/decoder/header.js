// The header: spec/container.md, section 3.

import { sealedSize, unseal } from "./checksum.js";
import { Refusal } from "./errors.js";
import { Bits, damaged, Fields, within } from "./fields.js";
import { layerAt } from "./layers.js";
import * as limits from "./limits.js";
import { readSoundFields } from "./sound.js";

/**
 * @typedef {ReturnType<typeof readHeader>} Header
 * @typedef {object} Coding
 * @property {number} syntax of the GoP's packets
 * @property {number} frames of its scene, shown or hidden
 * @property {number} hiddenBefore the scene's time at the first frame that is shown
 */

const MAGIC = [0x44, 0x32, 0x47, 0x56];
const NEWEST_VERSION = 2;
const LAST_SYNTAX = 3;
const [HAS_BETA, HAS_CODINGS, HAS_ENOUGH, HAS_SOUND, ALL_FEATURES] = [1, 2, 4, 8, 31];
const ENOUGH_SCALES = [1.5, 2, 3, 4, 6, 8, 12, 16];
const MOST_TERM = 2 ** 31 - 1;
const SAMPLINGS = [
  { chroma: "mono", across: 1, down: 1 },
  { chroma: "411", across: 4, down: 1 },
  { chroma: "420", across: 2, down: 2 },
  { chroma: "422", across: 2, down: 1 },
  { chroma: "444", across: 1, down: 1 },
];
const [CENTRE, TOP_LEFT] = [0, 2];

/** This many of a stream's first bytes give the size of its header. */
export const LEAD_BYTES = 12;

const cutShort = () => new Refusal("the data ends within the header");

/** @param {Uint8Array} lead */
function bodySpan(lead) {
  if (lead.length === 0 || MAGIC.some((byte, i) => i < lead.length && lead[i] !== byte)) {
    throw new Refusal("this is not a D2GV stream");
  }
  const fields = new Fields(lead, MAGIC.length, cutShort);
  const version = fields.u8();
  if (version < 1 || version > NEWEST_VERSION) {
    throw new Refusal(`the format's version is ${version}, and this decoder reads 1 to ${NEWEST_VERSION}`);
  }
  const size = fields.varint("body_size", 1, limits.MOST_BODY_BYTES);
  return { start: fields.position, end: fields.position + size };
}

/** @param {Uint8Array} lead at least the first LEAD_BYTES, or all that there is */
export function headerSize(lead) {
  return sealedSize(bodySpan(lead).end);
}

/** @param {Uint8Array} bytes a prefix of the stream */
export function readHeader(bytes) {
  const headerBytes = headerSize(bytes);
  if (bytes.length < headerBytes) throw cutShort();
  const payload = unseal(bytes.subarray(0, headerBytes));
  if (!payload) throw damaged("its checksum is wrong");
  const fields = new Fields(payload, bodySpan(bytes).start, () => damaged("a field runs past its end"));

  const version = payload[MAGIC.length];
  const features = version === 1 ? HAS_BETA : within("features", fields.u8(), 0, ALL_FEATURES);
  const format = readFormat(fields);
  const beta = features & HAS_BETA ? fields.varint("beta_code", 0, 65280) / 256 : 0;
  const fallback = [fields.u8(), fields.u8(), fields.u8()];
  const { gopStarts, codings } = readGops(fields, version, Boolean(features & HAS_CODINGS));
  const gops = codings.length;
  const { entries, enough } =
    version === 1 ? readVersion1Table(fields) : readLayerTable(fields, Boolean(features & HAS_ENOUGH));
  const soundFields = features & HAS_SOUND ? readSoundFields(fields, entries.length) : null;
  for (let tag = -1; fields.position < payload.length; ) {
    tag = fields.varint("tag", tag + 1, 255);
    fields.skip(fields.varint("extension_size"));
  }
  const video = { ...format, beta, fallback, gopStarts, codings, gops, frames: gopStarts[gops] };
  return { version, ...video, enough, headerBytes, ...layOut(headerBytes, gops, entries, soundFields) };
}

/**
 * @param {number} start @param {number} gops @param {{packetBytes: number, psnr: number}[]} entries
 * @param {ReturnType<typeof readSoundFields> | null} soundFields
 */
function layOut(start, gops, entries, soundFields) {
  /** @param {number} bytes @param {number} packets */
  const next = (bytes, packets) => {
    const layer = layerAt(start, bytes, packets);
    start = layer.end;
    return layer;
  };
  /** @param {typeof entries} some */
  const place = (some) => some.map(({ packetBytes, psnr }) => ({ ...next(packetBytes, gops), psnr }));
  const before = place(entries.slice(0, soundFields?.afterLayers));
  const sound = soundFields && { ...soundFields, layer: next(soundFields.chunkBytes, soundFields.chunks) };
  const layers = [...before, ...place(entries.slice(before.length))];
  return { layers, sound, wholeBytes: start };
}

/** @param {Fields} fields */
function readFormat(fields) {
  const width = fields.varint("width", 1, limits.LONGEST_SIDE);
  const height = fields.varint("height", 1, limits.LONGEST_SIDE);
  within("the number of pixels", width * height, 1, limits.MOST_PIXELS);
  const rate = [fields.varint("rate_numerator", 1, MOST_TERM), fields.varint("rate_denominator", 1, MOST_TERM)];
  const aspectNumerator = fields.varint("aspect_numerator", 0, MOST_TERM);
  const aspect = aspectNumerator ? [aspectNumerator, fields.varint("aspect_denominator", 1, MOST_TERM)] : null;

  const layout = fields.u8();
  const sampling = SAMPLINGS[within("chroma", layout & 7, 0, SAMPLINGS.length - 1)];
  const siting = within("siting", (layout >> 3) & 3, 0, 2);
  const fullRange = [null, false, true][within("range", (layout >> 5) & 3, 0, 2)];
  const x0 = siting === CENTRE ? sampling.across / 2 : 0.5;
  const y0 = siting === TOP_LEFT ? 0.5 : sampling.down / 2;
  const tags =
    layout >> 7
      ? {
          depth: within("depth", fields.u8(), 8, 16),
          matrix: fields.u8(),
          primaries: fields.u8(),
          transfer: fields.u8(),
        }
      : { depth: 8, matrix: 2, primaries: 2, transfer: 2 };
  return { width, height, rate, aspect, ...sampling, siting, x0, y0, fullRange, ...tags };
}

/**
 * `gopStarts` has each GoP's first frame, and then the number of frames.
 * @param {Fields} fields @param {number} version @param {boolean} hasCodings
 */
function readGops(fields, version, hasCodings) {
  const starts = [0];
  /** @type {Coding[]} */
  const codings = [];
  let end = 0;
  for (let runs = fields.varint("run_count", 1, limits.MOST_GOPS); runs > 0; runs--) {
    const frames = fields.varint("gop_frames", 1, limits.MOST_GOP_FRAMES);
    const length = fields.varint("run_length", 1, limits.MOST_GOPS);
    within("the number of GoPs", starts.length - 1 + length, 1, limits.MOST_GOPS);
    within("the number of frames", end + frames * length, 1, limits.MOST_FRAMES);
    const coding = hasCodings ? readCoding(fields, frames) : { syntax: version, frames, hiddenBefore: 0 };
    for (let i = 0; i < length; i++) {
      starts.push((end += frames));
      codings.push(coding);
    }
  }
  return { gopStarts: Int32Array.from(starts), codings };
}

/** @param {Fields} fields @param {number} shown @returns {Coding} */
function readCoding(fields, shown) {
  const syntax = fields.varint("syntax", 1, LAST_SYNTAX);
  const hiddenBefore = fields.varint("hidden_before");
  const frames = hiddenBefore + shown + fields.varint("hidden_after");
  return { syntax, frames: within("a scene's frames", frames, 1, limits.MOST_GOP_FRAMES), hiddenBefore };
}

/** @param {Fields} fields @param {boolean} hasEnough */
function readLayerTable(fields, hasEnough) {
  const length = fields.varint("layer_count", 0, limits.MOST_LAYERS);
  const table = new Bits(fields);
  let [sizeBits, psnrCode, step] = [8, 0, 0];
  const entries = Array.from({ length }, (_, layer) => {
    sizeBits = within("size_bits", sizeBits + table.golomb(0), 1, 45);
    const size = 2 ** (sizeBits - 1) + table.bits(sizeBits - 1);
    if (layer > 0) step += table.golomb(1);
    psnrCode = within("psnr_code", layer > 0 ? psnrCode + step : table.bits(11), 0, 2000);
    return { packetBytes: within("packet_bytes", size, 1, limits.MOST_LAYER_BYTES), psnr: psnrCode / 20 };
  });
  const scales = hasEnough ? ENOUGH_SCALES : [];
  return {
    entries,
    enough: scales.map((scale) => ({ scale, layers: within("enough", table.bits(6) + 1, 1, length) })),
  };
}

/** @param {Fields} fields */
function readVersion1Table(fields) {
  let psnrCode = 0;
  const entries = Array.from({ length: fields.varint("layer_count", 0, limits.MOST_LAYERS) }, () => {
    const packetBytes = fields.varint("packet_bytes", 1, limits.MOST_LAYER_BYTES);
    psnrCode = within("psnr_code", psnrCode + fields.svarint("psnr_step"), 0, 2000);
    return { packetBytes, psnr: psnrCode / 20 };
  });
  return { entries, enough: [] };
}

/** The layers that a picture needs whose sides are the coded ones over `scale`. @param {Header} header @param {number} scale */
export function enoughLayers(header, scale) {
  return header.enough.filter((entry) => entry.scale <= scale).at(-1)?.layers ?? header.layers.length;
}

/** The GoP that holds a frame. @param {Header} header @param {number} frame */
export function gopOf(header, frame) {
  let [low, high] = [0, header.gops - 1];
  while (low < high) {
    const middle = (low + high + 1) >> 1;
    if (header.gopStarts[middle] <= frame) low = middle;
    else high = middle - 1;
  }
  return low;
}

/** The frames that a GoP shows. Its scene may have more. @param {Header} header @param {number} gop */
export function framesOf(header, gop) {
  return header.gopStarts[gop + 1] - header.gopStarts[gop];
}

/** The time at which a GoP's scene is drawn. @param {Header} header @param {number} gop @param {number} time in the video's frames */
export function sceneTime(header, gop, time) {
  return time - header.gopStarts[gop] + header.codings[gop].hiddenBefore;
}
