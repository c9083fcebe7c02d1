// One packet: spec/packets.md, section 1.

import { require } from "../errors.js";
import { Levels } from "../levels.js";
import { FREE_WORK, MOST_FINENESS, WORK_FOR_A_BYTE } from "../limits.js";
import { readPreamble } from "../preamble.js";
import { readCorrections } from "./corrections.js";
import { readLayer } from "./layer.js";
import { readMeshes, startMeshes } from "./meshes.js";
import { Places } from "./places.js";
import { ValueReader } from "./values.js";

/** @import { Scene } from "../scene.js" */

/** The specification's `gop`: what one packet leaves for the next. */
export class Gop {
  parts = [0, 0, 0];
  fineness = 0;
  work = 0;
  layer = { mostStrength: 0, leastStrength: 0, mostForm: 0, leastForm: 0, amount: 0, leaf: 0 };
  lastStep = 0;
  lastShift = 0;

  /** @param {ValueReader} reader @param {Scene} scene @param {Levels} levels @param {number} grain */
  constructor(reader, scene, levels, grain) {
    this.reader = reader;
    this.scene = scene;
    this.levels = levels;
    this.places = new Places(reader, scene.canvas, grain);
    this.meshes = startMeshes(scene.sheets);
  }

  /** @param {number} work */
  spend(work) {
    this.work -= work;
    require(this.work >= 0);
  }
}

export class PacketReader {
  levels = new Levels();
  /** @type {Gop | null} */
  #gop = null;
  #reader;

  /** @param {import("./model.js").Priors} priors */
  constructor(priors) {
    this.#reader = new ValueReader(priors);
  }

  /**
   * Returns the scene: a new one for the first packet, and then that one, changed.
   * @param {Uint8Array} payload @param {number[] | null} symbols gets its symbols @param {Scene} before
   * @param {(() => void)[]} undo gets what takes each change of a mesh back @returns {Scene}
   */
  read(payload, symbols, before, undo) {
    const reader = this.#reader;
    reader.start(payload, symbols);
    const gop = (this.#gop ??= new Gop(reader, readPreamble(reader, before), this.levels, reader.number(1, 15)));
    gop.work = FREE_WORK + WORK_FOR_A_BYTE * payload.length;
    gop.parts = gop.parts.map((last, i) => reader.head(2 * i + last, 1));
    const [hasPrimitives, hasCorrections, hasMeshes] = gop.parts;
    if (hasPrimitives || hasCorrections) {
      gop.fineness += reader.change("head", 6);
      require(gop.fineness >= 0 && gop.fineness <= MOST_FINENESS);
    }
    if (hasPrimitives) readLayer(gop);
    if (hasMeshes) readMeshes(gop, undo);
    if (hasCorrections) readCorrections(gop);
    return gop.scene;
  }
}
