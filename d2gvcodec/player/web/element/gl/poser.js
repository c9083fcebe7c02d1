// Poses a scene's primitives on the GPU, into textures that the planes are drawn from.

import { phaseAt, solutionSize } from "../../decoder/field.js";
import { mostAreaOf } from "../../decoder/shapes.js";
import { nodesAt } from "../../decoder/sheet.js";
import { RECORD_COLUMNS, recordSize } from "../records.js";
import { COVER, Program, Target, Texture } from "./objects.js";
import { ADD_AREAS, AREA_BLOCK, CHECK_AREA, NODE_COLUMNS, POSE, SHAPE_COLUMNS } from "./pose-shaders.js";

/**
 * @import { Scene } from "../../decoder/scene.js"
 * @typedef {ReturnType<Poser["pose"]>} Shapes
 */

export class Poser {
  /** What the records' texture holds. @type {Float32Array | null} */
  #uploaded = null;
  #shifts = new Float32Array();
  #gl;
  #longestSide;
  #programs;
  #records;
  #nodes;
  #shapes;
  #areas;
  #refused;

  /** @param {WebGL2RenderingContext} gl @param {number} longestSide of a texture */
  constructor(gl, longestSide) {
    const bits = [gl.RGBA32UI, gl.RGBA_INTEGER, gl.UNSIGNED_INT];
    this.#gl = gl;
    this.#longestSide = longestSide;
    const [pose, addAreas, checkArea] = [POSE, ADD_AREAS, CHECK_AREA].map((source) => new Program(gl, COVER, source));
    this.#programs = { pose, addAreas, checkArea };
    this.#records = new Texture(gl, [gl.RGBA32F, gl.RGBA, gl.FLOAT]);
    this.#nodes = new Texture(gl, [gl.RG32F, gl.RG, gl.FLOAT]);
    this.#shapes = new Target(gl, bits, 3);
    this.#areas = new Target(gl, bits);
    this.#refused = new Target(gl, [gl.R8, gl.RED, gl.UNSIGNED_BYTE]);
  }

  /**
   * @param {import("../feed.js").Snapshot} snapshot @param {number} time a whole frame of the scene
   * @param {number} gain @param {number} leastSigma
   * @param {WebGLQuery} pastLimit will tell whether the frame was too large to draw
   */
  pose({ scene, records }, time, gain, leastSigma, pastLimit) {
    const count = scene.layerEnds.at(-1) ?? 0;
    const rows = Math.max(Math.ceil(count / SHAPE_COLUMNS), 1);
    const [places, forms, colours] = this.#shapes.textures;
    if (count > 0) {
      this.#upload(records);
      const { field, frames, width, height } = scene;
      const phase = field ? { ...phaseAt(field, frames, time), gateAt: solutionSize(field) - 1 } : { gateAt: 0 };
      const meshes = this.#placeMeshes(scene, time);
      this.#shapes.begin(SHAPE_COLUMNS, rows);
      this.#programs.pose.cover({
        ...meshes,
        ...phase,
        records: this.#records,
        recordSize: recordSize(scene),
        picture: [width, height],
        count,
        time,
        gain,
        leastSigma,
      });
    }
    this.#checkArea(count > 0 ? forms : null, mostAreaOf(scene), pastLimit);
    return { count, textures: { places, forms, colours, refused: this.#refused.texture } };
  }

  /** @param {Float32Array} records */
  #upload(records) {
    if (records === this.#uploaded) return;
    const rows = records.length / (4 * RECORD_COLUMNS);
    if (rows > this.#longestSide) throw new Error("a scene is too large for this device");
    this.#records.set(RECORD_COLUMNS, rows, records);
    this.#uploaded = records;
  }

  /** No primitive is visible outside its sheet's frames, so only the other sheets get nodes. @param {Scene} scene @param {number} time */
  #placeMeshes({ sheets }, time) {
    const sizes = sheets.map(({ first, frames, rows, columns }) =>
      first <= time && time < first + frames ? rows * columns : 0,
    );
    const rows = Math.ceil(sizes.reduce((sum, size) => sum + size, 1) / NODE_COLUMNS);
    if (this.#shifts.length !== 2 * rows * NODE_COLUMNS) this.#shifts = new Float32Array(2 * rows * NODE_COLUMNS);
    const shifts = this.#shifts;
    const [lattices, extents] = [new Float32Array(4 * sheets.length), new Float32Array(4 * sheets.length)];
    let start = 0;
    sheets.forEach((sheet, number) => {
      lattices.set([sheet.left, sheet.top, sheet.spacing, start], 4 * number);
      extents.set([sheet.columns, sheet.rows, sheet.first, sheet.first + sheet.frames], 4 * number);
      for (let axis = 0; axis < 2 && sizes[number] > 0; axis++) {
        const nodes = nodesAt(sheet, time, axis);
        for (let node = 0; node < nodes.length; node++) shifts[2 * (start + node) + axis] = nodes[node];
      }
      start += sizes[number];
    });
    this.#nodes.set(NODE_COLUMNS, rows, shifts);
    return { nodes: this.#nodes, lattices, extents };
  }

  /** The verdict stays on the GPU, and stops the drawing there. @param {Texture | null} forms @param {number} most @param {WebGLQuery} query */
  #checkArea(forms, most, query) {
    const gl = this.#gl;
    if (forms) {
      this.#areas.begin(SHAPE_COLUMNS / AREA_BLOCK, Math.ceil(forms.rows / AREA_BLOCK));
      this.#programs.addAreas.cover({ forms });
    }
    this.#refused.begin(1, 1);
    gl.clear(gl.COLOR_BUFFER_BIT);
    gl.beginQuery(gl.ANY_SAMPLES_PASSED, query);
    if (forms) this.#programs.checkArea.cover({ forms: this.#areas.texture, most });
    gl.endQuery(gl.ANY_SAMPLES_PASSED);
  }
}
