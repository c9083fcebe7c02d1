// A GoP and its packets: spec/packets.md, section 1.

import { InvalidPacket } from "./errors.js";
import { PacketReader } from "./packet/reader.js";
import { emptyScene } from "./scene.js";
import { PacketReader as Version1Reader } from "./v1/reader.js";

/** Builds a GoP's scene one packet at a time, so that it can be drawn before the next arrives. */
export class GopReader {
  /** Whether a packet was invalid. No later one is read. */
  invalid = false;
  #syntax;
  #packets;

  /**
   * @param {import("./scene.js").Picture} picture @param {number} frames
   * @param {any} priors the parsed priors.json of that syntax @param {number} syntax of the packets
   */
  constructor(picture, frames, priors, syntax) {
    this.#syntax = syntax;
    this.#packets = syntax === 1 ? new Version1Reader(priors) : new PacketReader(priors);
    this.scene = emptyScene(picture, frames);
    /** @type {import("./levels.js").Levels} */
    this.levels = this.#packets.levels;
  }

  /** Returns whether the packet was valid. @param {Uint8Array} payload @param {number[] | null} symbols gets its symbols */
  read(payload, symbols = null) {
    if (this.invalid) return false;
    const { count } = this.levels;
    /** @type {(() => void)[]} */
    const undo = [() => (this.levels.count = count)];
    try {
      this.scene = this.#packets.read(payload, symbols, this.scene, undo);
      this.scene.version = this.#syntax;
      this.scene.layerEnds.push(this.levels.count);
    } catch (error) {
      if (!(error instanceof InvalidPacket)) throw error;
      for (const step of undo) step();
      this.invalid = true;
    }
    return !this.invalid;
  }
}
