// A stream in a file or a pipe, within a budget: spec/container.md, sections 5 to 7.1.

import { fstatSync, openSync, readFileSync, readSync } from "node:fs";
import { crc32 } from "../../d2gvcodec/player/web/decoder/checksum.js";
import { Refusal } from "../../d2gvcodec/player/web/decoder/errors.js";
import { headerSize, LEAD_BYTES, readHeader } from "../../d2gvcodec/player/web/decoder/header.js";
import { usablePackets } from "../../d2gvcodec/player/web/decoder/layers.js";
import { readerOf } from "../../d2gvcodec/player/web/decoder/panes.js";
import { chunkIndexSpan, chunkPlace, chunksFor, opusPackets } from "../../d2gvcodec/player/web/decoder/sound.js";
import { Fraction } from "./fraction.mjs";

/** @import { Span } from "../../d2gvcodec/player/web/decoder/layers.js" */
/** @import { Chunk, Sound } from "../../d2gvcodec/player/web/decoder/sound.js" */

/** For each syntax, from 1. */
const PRIORS = ["v1/priors.json", "priors.json"].map((name) =>
  JSON.parse(readFileSync(new URL(`../../d2gvcodec/bitstream/packet/${name}`, import.meta.url), "utf8")),
);

/** @param {number} file @returns {{size: number, read: (span: Span) => Uint8Array}} */
function bytesOf(file) {
  const status = fstatSync(file);
  if (!status.isFile()) {
    const all = readFileSync(file);
    return { size: all.length, read: ({ start, end }) => all.subarray(start, end) };
  }
  return {
    size: status.size,
    read({ start, end }) {
      const bytes = new Uint8Array(end - start);
      return bytes.subarray(0, readSync(file, bytes, 0, bytes.length, start));
    },
  };
}

/** A packet's line of the digest: spec/entropy.md, section 4. @param {number} gop @param {number} ordinal @param {number[]} symbols */
function digestLine(gop, ordinal, symbols) {
  const words = new DataView(new ArrayBuffer(4 * symbols.length));
  for (let i = 0; i < symbols.length; i++) words.setUint32(4 * i, symbols[i], true);
  return `${gop} ${ordinal} ${symbols.length} ${crc32(new Uint8Array(words.buffer)).toString(16).padStart(8, "0")}`;
}

export class Stream {
  /** A line for each kind or place of damage that has been met. @type {Set<string>} */
  damage = new Set();
  #read;
  #held;

  /** @param {import("./options.mjs").Options} options */
  constructor(options) {
    this.file = options.input === "-" ? 0 : openSync(options.input, "r");
    const { size, read } = bytesOf(this.file);
    const header = readHeader(read({ start: 0, end: headerSize(read({ start: 0, end: LEAD_BYTES })) }));
    this.header = header;
    this.rate = new Fraction(header.rate[0], header.rate[1]);
    const allowed = options.bitrate?.times(header.frames).over(this.rate).over(8) ?? options.keep?.times(size);
    const budget = Math.min(options.bytes ?? allowed?.floor() ?? size, size);
    if (budget < header.headerBytes) {
      throw new Refusal(`a budget of ${budget} bytes is less than the header, which needs ${header.headerBytes}`);
    }
    if (budget > header.wholeBytes) this.damage.add(`${budget - header.wholeBytes} bytes follow the stream's end`);
    this.#read = read;
    this.#held = Math.min(budget, header.wholeBytes);
  }

  /** Yields the lines of spec/sound.md, section 4. */
  *soundDigest() {
    const { sound } = this.header;
    if (!sound) return;
    yield ["channels", sound.channels, ...sound.mapping].join(" ");
    if (sound.layer.base > this.#held) return;
    for (const chunk of chunksFor(sound, 0, Infinity)) {
      const content = this.#contentOf(sound, chunk);
      if (content === "damaged") this.damage.add("damage in the sound");
      yield [chunk.number, chunk.time, chunk.packets, chunk.start, chunk.end, content].join(" ");
    }
  }

  /** @param {Sound} sound @param {Chunk} chunk */
  #contentOf(sound, chunk) {
    const place = chunkPlace(sound, chunk, this.#read(chunkIndexSpan(sound, chunk)), this.#held);
    if (!place.trusted) this.damage.add("damage in an index");
    if (place.state !== "held") return place.state;
    const crc = opusPackets(chunk, this.#read(place))?.reduce((sum, packet) => crc32(packet, sum), 0);
    return crc?.toString(16).padStart(8, "0") ?? "damaged";
  }

  /**
   * @param {number} gop @param {(line: string) => void} [digest] gets a line for each valid packet
   * @param {number} [layers] to use, if not all
   */
  readGop(gop, digest, layers) {
    const { header } = this;
    const walk = usablePackets(header.layers.slice(0, layers), gop, this.#held, this.#read);
    const { frames, syntax } = header.codings[gop];
    const reader = readerOf(header, frames, PRIORS[syntax === 1 ? 0 : 1], syntax);
    walk.payloads.forEach((payload, ordinal) => {
      const symbols = digest ? [] : null;
      if (reader.read(payload, symbols) && symbols) digest?.(digestLine(gop, ordinal, symbols));
    });
    if (walk.damaged || reader.invalid) {
      this.damage.add(`damage in frames ${header.gopStarts[gop]} to ${header.gopStarts[gop + 1] - 1}`);
    } else if (walk.sawBrokenIndex) {
      this.damage.add("damage in an index");
    }
    return reader;
  }
}
