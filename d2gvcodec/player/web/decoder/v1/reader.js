// One packet of version 1: spec/v1/packets.md, section 1.

import { readPreamble } from "../preamble.js";
import { readLayer } from "./layer.js";
import { Levels } from "./levels.js";
import { readMeshes } from "./meshes.js";
import { startModel } from "./model.js";
import { RunReader } from "./runs.js";

export class PacketReader {
  levels = new Levels();
  #model;

  /** @param {import("./model.js").Priors} priors */
  constructor(priors) {
    this.#model = startModel(priors);
  }

  /** @type {import("../packet/reader.js").PacketReader["read"]} */
  read(payload, symbols, before, undo) {
    const reader = new RunReader(payload, this.#model, symbols);
    const scene = before.layerEnds.length ? before : readPreamble(reader, before);
    if (reader.flag()) readMeshes(reader, scene.sheets, undo);
    if (reader.flag()) readLayer(reader, scene, this.levels);
    return scene;
  }
}
