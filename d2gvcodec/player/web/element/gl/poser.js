// Poses a scene's primitives on the GPU, into textures that the planes are drawn from.

import { phaseAt, solutionSize } from "../../decoder/field.js";
import { mostAreaOf } from "../../decoder/shapes.js";
import { weightsAt } from "../../decoder/sheet.js";
import { RECORD_COLUMNS } from "../records.js";
import { COVER, Program, Target, Texture } from "./objects.js";
import { ADD_AREAS, AREA_BLOCK, CHECK_AREA, NODE_COLUMNS, NODES, POSE, SHAPE_COLUMNS } from "./pose-shaders.js";

/**
 * @import { Packed } from "../records.js"
 * @typedef {ReturnType<Poser["pose"]>} Shapes
 */

/** @param {WebGL2RenderingContext} gl */
export function posePrograms(gl) {
  const [nodes, pose, addAreas, checkArea] = [NODES, POSE, ADD_AREAS, CHECK_AREA].map(
    (source) => new Program(gl, COVER, source),
  );
  return { nodes, pose, addAreas, checkArea };
}

/** Holds the textures of one scene. */
export class Poser {
  /** What the records' texture holds. @type {Float32Array | null} */
  #uploaded = null;
  #gl;
  #longestSide;
  #programs;
  #records;
  #levels;
  #nodes;
  #shapes;
  #areas;
  #refused;

  /** @param {WebGL2RenderingContext} gl @param {number} longestSide of a texture @param {ReturnType<typeof posePrograms>} programs */
  constructor(gl, longestSide, programs) {
    const bits = [gl.RGBA32UI, gl.RGBA_INTEGER, gl.UNSIGNED_INT];
    this.#gl = gl;
    this.#longestSide = longestSide;
    this.#programs = programs;
    this.#records = new Texture(gl, [gl.RGBA32F, gl.RGBA, gl.FLOAT]);
    this.#levels = new Texture(gl, [gl.RG16I, gl.RG_INTEGER, gl.SHORT]);
    this.#nodes = new Target(gl, bits);
    this.#shapes = new Target(gl, bits, 3);
    this.#areas = new Target(gl, bits);
    this.#refused = new Target(gl, [gl.R8, gl.RED, gl.UNSIGNED_BYTE]);
  }

  /**
   * @param {Packed} packed @param {number} time a whole frame of the scene
   * @param {number} gain @param {number} leastSigma
   * @param {WebGLQuery} pastLimit will tell whether the frame was too large to draw
   */
  pose(packed, time, gain, leastSigma, pastLimit) {
    const { scene, recordSize } = packed;
    const count = scene.layerEnds.at(-1) ?? 0;
    const rows = Math.max(Math.ceil(count / SHAPE_COLUMNS), 1);
    const [places, forms, colours] = this.#shapes.textures;
    if (count > 0) {
      this.#upload(packed);
      const { field, frames, width, height } = scene;
      const phase = field ? { ...phaseAt(field, frames, time), gateAt: solutionSize(field) - 1 } : { gateAt: 0 };
      const meshes = this.#moveMeshes(packed, time);
      this.#shapes.begin(SHAPE_COLUMNS, rows);
      this.#programs.pose.cover({
        ...meshes,
        ...phase,
        records: this.#records,
        recordSize,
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

  /** @param {Packed} scene */
  #upload({ records, levels }) {
    if (records === this.#uploaded) return;
    const rows = records.length / (4 * RECORD_COLUMNS);
    if (rows > this.#longestSide) throw new Error("a scene is too large for this device");
    this.#records.set(RECORD_COLUMNS, rows, records);
    this.#levels.set(RECORD_COLUMNS, levels.length / (2 * RECORD_COLUMNS), levels);
    this.#uploaded = records;
  }

  /** Each sheet has rows of the nodes' texture to itself. @param {Packed} scene @param {number} time */
  #moveMeshes({ meshes }, time) {
    const heights = meshes.map(({ rows, columns }) => Math.ceil((rows * columns) / NODE_COLUMNS));
    const [lattices, spans] = [new Float32Array(4 * meshes.length), new Float32Array(4 * meshes.length)];
    const height = heights.reduce((sum, each) => sum + each);
    let firstRow = 0;
    this.#nodes.begin(NODE_COLUMNS, height);
    meshes.forEach((mesh, number) => {
      const { left, top, spacing, columns, rows, first, frames, extents, strides } = mesh;
      lattices.set([left, top, spacing, firstRow * NODE_COLUMNS], 4 * number);
      spans.set([columns, rows, first, first + frames], 4 * number);
      // No primitive is visible outside its sheet's frames.
      if (first <= time && time < first + frames) {
        const weights = weightsAt(mesh, time).flatMap((weight, key) => (weight ? [key, weight] : []));
        const motion = strides.length && weights.length ? { extents, strides, weights } : null;
        const counts = { columns, rows, tiers: strides.length, keys: weights.length / 2 };
        this.#gl.viewport(0, firstRow, NODE_COLUMNS, heights[number]);
        this.#programs.nodes.cover({ levels: this.#levels, firstRow, ...counts, ...motion });
      }
      firstRow += heights[number];
    });
    return { nodes: this.#nodes.texture, lattices, extents: spans };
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
