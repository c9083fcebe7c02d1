// The header: spec/container.md, section 3.

import { sealedSize, unseal } from "./checksum.js";
import { Refusal } from "./errors.js";
import { layerAt } from "./layers.js";
import * as limits from "./limits.js";

/** @typedef {ReturnType<typeof readHeader>} Header */

const MAGIC = [0x44, 0x32, 0x47, 0x56];
const VERSION = 1;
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

/** @param {string} why */
const damaged = (why) => new Refusal(`the header is damaged (${why})`);
const cutShort = () => new Refusal("the data ends within the header");

/** @param {string} name @param {number} value @param {number} low @param {number} high */
function within(name, value, low, high) {
  if (value < low || value > high) throw damaged(`${name} is ${value}, outside ${low} to ${high}`);
  return value;
}

class Fields {
  /** @param {Uint8Array} bytes @param {number} position @param {() => Refusal} overrun */
  constructor(bytes, position, overrun) {
    this.bytes = bytes;
    this.position = position;
    this.overrun = overrun;
  }

  /** @param {number} size */
  skip(size) {
    this.position += size;
    if (this.position > this.bytes.length) throw this.overrun();
  }

  u8() {
    this.skip(1);
    return this.bytes[this.position - 1];
  }

  /** @param {string} name */
  varint(name, low = 0, high = Infinity) {
    let value = 0;
    for (let i = 0; i < 7; i++) {
      const byte = this.u8();
      value += (byte & 127) * 128 ** i;
      if (byte < 128) return within(name, value, low, high);
    }
    throw damaged(`${name} is too long`);
  }

  /** @param {string} name */
  svarint(name) {
    const code = this.varint(name);
    return code % 2 ? -(code + 1) / 2 : code / 2;
  }
}

/** @param {Uint8Array} lead */
function bodySpan(lead) {
  if (lead.length === 0 || MAGIC.some((byte, i) => i < lead.length && lead[i] !== byte)) {
    throw new Refusal("this is not a D2GV stream");
  }
  const fields = new Fields(lead, MAGIC.length, cutShort);
  const version = fields.u8();
  if (version !== VERSION) throw new Refusal(`the format's version is ${version}, and this decoder reads ${VERSION}`);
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

  const format = readFormat(fields);
  const beta = fields.varint("beta_code", 0, 65280) / 256;
  const fallback = [fields.u8(), fields.u8(), fields.u8()];
  const gopStarts = readGopStarts(fields);
  const gops = gopStarts.length - 1;
  const layers = readLayers(fields, headerBytes, gops);
  for (let tag = -1; fields.position < payload.length; ) {
    tag = fields.varint("tag", tag + 1, 255);
    fields.skip(fields.varint("extension_size"));
  }
  const wholeBytes = layers.at(-1)?.end ?? headerBytes;
  return { ...format, beta, fallback, gopStarts, gops, frames: gopStarts[gops], layers, headerBytes, wholeBytes };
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

/** Each GoP's first frame, and then the number of frames. @param {Fields} fields */
function readGopStarts(fields) {
  const starts = [0];
  let end = 0;
  for (let runs = fields.varint("run_count", 1, limits.MOST_GOPS); runs > 0; runs--) {
    const frames = fields.varint("gop_frames", 1, limits.MOST_GOP_FRAMES);
    const length = fields.varint("run_length", 1, limits.MOST_GOPS);
    within("the number of GoPs", starts.length - 1 + length, 1, limits.MOST_GOPS);
    within("the number of frames", end + frames * length, 1, limits.MOST_FRAMES);
    for (let i = 0; i < length; i++) starts.push((end += frames));
  }
  return Int32Array.from(starts);
}

/** @param {Fields} fields @param {number} start @param {number} gops */
function readLayers(fields, start, gops) {
  let psnrCode = 0;
  return Array.from({ length: fields.varint("layer_count", 0, limits.MOST_LAYERS) }, () => {
    const layer = layerAt(start, fields.varint("packet_bytes", 1, limits.MOST_LAYER_BYTES), gops);
    psnrCode = within("psnr_code", psnrCode + fields.svarint("psnr_step"), 0, 2000);
    start = layer.end;
    return { ...layer, psnr: psnrCode / 20 };
  });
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

/** @param {Header} header @param {number} gop */
export function framesOf(header, gop) {
  return header.gopStarts[gop + 1] - header.gopStarts[gop];
}
