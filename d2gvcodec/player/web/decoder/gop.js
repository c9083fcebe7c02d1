// A GoP and its packets: spec/packets.md, section 1.

import { InvalidPacket } from "./errors.js";
import { Levels } from "./levels.js";
import { startModel } from "./model.js";
import { readLayer } from "./packet/layer.js";
import { readMeshes } from "./packet/meshes.js";
import { readPreamble } from "./packet/preamble.js";
import { RunReader } from "./runs.js";
import { emptyScene } from "./scene.js";

/** Builds a GoP's scene one packet at a time, so that it can be drawn before the next arrives. */
export class GopReader {
  levels = new Levels();
  /** Whether a packet was invalid. No later one is read. */
  invalid = false;
  #model;

  /**
   * @param {import("./scene.js").Picture} picture @param {number} frames @param {import("./model.js").Priors} priors
   * @param {number} syntax of the packets
   */
  constructor(picture, frames, priors, syntax) {
    this.syntax = syntax;
    this.scene = emptyScene(picture, frames);
    this.#model = startModel(priors);
  }

  /** Returns whether the packet was valid. @param {Uint8Array} payload @param {number[] | null} symbols gets its symbols */
  read(payload, symbols = null) {
    if (this.invalid) return false;
    /** @type {(() => void)[]} */
    const undo = [];
    try {
      const reader = new RunReader(payload, this.#model, symbols);
      const scene = this.scene.layerEnds.length ? this.scene : readPreamble(reader, this.scene);
      if (reader.flag()) readMeshes(reader, scene.sheets, undo);
      if (reader.flag()) readLayer(reader, scene, this.levels);
      scene.version = this.syntax;
      scene.layerEnds.push(this.levels.count);
      this.scene = scene;
    } catch (error) {
      if (!(error instanceof InvalidPacket)) throw error;
      for (const step of undo) step();
      this.invalid = true;
    }
    return !this.invalid;
  }
}
