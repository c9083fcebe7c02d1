// Adds up posed shapes on the luma plane and on the two chroma planes.

import { COVER, Program, QUADS_AT_ONCE, Target } from "./objects.js";
import { COARSE_STEP, ENLARGE, FILTER, JOIN, PICTURE, SHAPE_CORNERS, SHAPE_SAMPLES } from "./plane-shaders.js";

/**
 * @import { Plan } from "../../decoder/grid.js"
 * @import { Box } from "../../decoder/layout.js"
 * @import { Shapes } from "./poser.js"
 */

/** From Y, Cb and Cr to the sums of luma, and to those of chroma. */
const CHANNELS = [
  [1, 0, 0, 0, 0, 0],
  [0, 0, 1, 0, 0, 1],
];

/** Samples around a box that its filters read. */
const REACH = 3;

/** Whether sums must be split over two 16-bit floats. @param {WebGL2RenderingContext} gl */
function needsSplit(gl) {
  const floats = gl.getExtension("EXT_color_buffer_float");
  if (floats && gl.getExtension("EXT_float_blend")) return false;
  if (floats || gl.getExtension("EXT_color_buffer_half_float") || gl.isContextLost()) return true;
  throw new Error("this device's WebGL2 cannot draw in floating point");
}

export class Planes {
  #gl;
  #programs;
  #targets;

  /** @param {WebGL2RenderingContext} gl */
  constructor(gl) {
    const split = needsSplit(gl);
    const program = (/** @type {string} */ fragment, vertex = COVER) =>
      new Program(gl, vertex, `const bool SPLIT = ${split};${fragment}`);
    const luma = split ? [gl.RG16F, gl.RG] : [gl.R32F, gl.RED];
    const chroma = split ? [gl.RGBA16F, gl.RGBA] : [gl.RG32F, gl.RG];
    this.#gl = gl;
    this.#programs = {
      shapes: program(SHAPE_SAMPLES, SHAPE_CORNERS),
      enlarge: program(ENLARGE),
      filter: program(FILTER),
      join: program(JOIN),
    };
    /** Reads the sums, and draws the picture. */
    this.picture = program(PICTURE);
    this.#targets = [luma, chroma].map((formats) => {
      const [coarse, fine, joined, ...filtered] = Array.from(
        { length: 5 },
        () => new Target(gl, [...formats, gl.FLOAT]),
      );
      return { coarse, fine, joined, filtered };
    });
    gl.blendFunc(gl.ONE, gl.ONE);
    gl.disable(gl.DITHER);
  }

  /**
   * Returns the texture of sums.
   * @param {Shapes} shapes @param {Plan} plan @param {number} channel 0 for luma, 1 for chroma
   * @param {Box} box the part that is needed
   */
  draw(shapes, plan, channel, box = [0, 0, plan.result.columns, plan.result.rows]) {
    const gl = this.#gl;
    const { coarse, fine, filtered } = this.#targets[channel];
    const { grid, result, filters } = plan;
    const coarser = (/** @type {number} */ samples) => Math.floor((samples - 1) / COARSE_STEP) + 4;
    const factors = [grid.columns / result.columns, grid.rows / result.rows];
    const onGrid = box.map((side, at) => (side + (at < 2 ? -REACH : REACH)) * factors[at % 2]);
    gl.enable(gl.SCISSOR_TEST);
    coarse.begin(coarser(grid.columns), coarser(grid.rows));
    this.#keepTo(onGrid.map((side, at) => (at < 2 ? side / COARSE_STEP : coarser(side + 1))));
    gl.clear(gl.COLOR_BUFFER_BIT);
    this.#add(shapes, plan, channel, coarse);
    fine.begin(grid.columns, grid.rows);
    this.#keepTo(onGrid);
    this.#programs.enlarge.cover({ plane: coarse.texture });
    this.#add(shapes, plan, channel, fine);
    const sums = filters.reduce((plane, { factor, taps }, axis) => {
      filtered[axis].begin(result.columns, axis ? result.rows : grid.rows);
      this.#keepTo(axis ? box : [box[0], onGrid[1], box[2], onGrid[3]]);
      this.#programs.filter.cover({ plane, axis: [1 - axis, axis], factor, taps, count: taps.length });
      return filtered[axis].texture;
    }, fine.texture);
    gl.disable(gl.SCISSOR_TEST);
    return sums;
  }

  /** Returns the empty texture that `join` adds panes to. @param {Plan} plan @param {number} channel */
  startJoining({ result }, channel) {
    const { joined } = this.#targets[channel];
    joined.begin(result.columns, result.rows);
    this.#gl.clear(this.#gl.COLOR_BUFFER_BIT);
    return joined.texture;
  }

  /**
   * Draws a pane where it can be seen.
   * @param {Shapes} shapes @param {Plan} plan @param {number} channel @param {Box[]} boxes
   * @param {{background: number[], brightest: number}} levels
   */
  join(shapes, plan, channel, boxes, levels) {
    if (boxes.length === 0) return;
    const gl = this.#gl;
    const around = boxes.reduce((a, b) => a.map((side, at) => (at < 2 ? Math.min : Math.max)(side, b[at])));
    const plane = this.draw(shapes, plan, channel, around);
    this.#targets[channel].joined.begin(plan.result.columns, plan.result.rows);
    gl.enable(gl.SCISSOR_TEST);
    gl.enable(gl.BLEND);
    for (const box of boxes) {
      this.#keepTo(box);
      this.#programs.join.cover({ ...levels, plane, box });
    }
    gl.disable(gl.BLEND);
    gl.disable(gl.SCISSOR_TEST);
  }

  /** @param {Box} box */
  #keepTo([left, top, right, bottom]) {
    const [x, y] = [Math.max(Math.floor(left), 0), Math.max(Math.floor(top), 0)];
    this.#gl.scissor(x, y, Math.ceil(right) - x, Math.ceil(bottom) - y);
  }

  /** Adds the shapes that belong on this target. @param {Shapes} shapes @param {Plan} plan @param {number} channel @param {Target} target */
  #add({ count, textures }, { grid: { scale, origin }, passes }, channel, target) {
    const gl = this.#gl;
    const { shapes } = this.#programs;
    const size = [target.texture.columns, target.texture.rows];
    shapes.use({ ...textures, size, scale, origin, coarse: target === this.#targets[channel].coarse });
    gl.enable(gl.BLEND);
    for (const { widening, weight } of passes) {
      shapes.use({ widening, channels: CHANNELS[channel].map((each) => each * weight) });
      for (let first = 0; first < count; first += QUADS_AT_ONCE) {
        shapes.use({ first });
        gl.drawElements(gl.TRIANGLES, 6 * Math.min(count - first, QUADS_AT_ONCE), gl.UNSIGNED_SHORT, 0);
      }
    }
    gl.disable(gl.BLEND);
  }
}
