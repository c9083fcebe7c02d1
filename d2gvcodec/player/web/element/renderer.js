// Draws posed frames on a canvas with WebGL2, at the canvas's own size.

import { gridOf } from "../decoder/grid.js";
import { SHAPE } from "../decoder/shapes.js";
import { conversionOf } from "./colour.js";
import { PICTURE, SHAPES } from "./shaders.js";

/** @import { Grid } from "../decoder/grid.js" */

const ATTRIBUTES = /** @type {const} */ ([
  ["centre", 2],
  ["across", 2],
  ["along", 2],
  ["colour", 3],
  ["kind", 1],
]);
const FLOAT_BYTES = 4;

class Program {
  /** @type {Map<string, WebGLUniformLocation | null>} */
  #uniforms = new Map();

  /** @param {WebGL2RenderingContext} gl @param {{vertex: string, fragment: string}} sources */
  constructor(gl, { vertex, fragment }) {
    this.gl = gl;
    this.handle = gl.createProgram();
    for (const source of [vertex, fragment]) {
      const shader = gl.createShader(source === vertex ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER);
      if (!shader) continue;
      gl.shaderSource(shader, source);
      gl.compileShader(shader);
      gl.attachShader(this.handle, shader);
    }
    gl.linkProgram(this.handle);
    if (!gl.getProgramParameter(this.handle, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new Error(`WebGL2 rejected the player's shaders (${gl.getProgramInfoLog(this.handle)?.trim()})`);
    }
  }

  /** @param {string} name */
  at(name) {
    if (!this.#uniforms.has(name)) this.#uniforms.set(name, this.gl.getUniformLocation(this.handle, name));
    return this.#uniforms.get(name) ?? null;
  }
}

/** The sums of one grid, in a texture that stays bound to its unit. */
class Sums {
  #size = "";

  /** @param {WebGL2RenderingContext} gl @param {number} unit @param {number} internalFormat @param {number} format */
  constructor(gl, unit, internalFormat, format) {
    this.gl = gl;
    this.unit = unit;
    this.internalFormat = internalFormat;
    this.format = format;
    this.texture = gl.createTexture();
    this.framebuffer = gl.createFramebuffer();
  }

  /** Makes it the target, and clears it. @param {Grid} grid */
  begin({ columns, rows }) {
    const { gl } = this;
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.framebuffer);
    if (this.#size !== `${columns}x${rows}`) {
      this.#size = `${columns}x${rows}`;
      gl.activeTexture(gl.TEXTURE0 + this.unit);
      gl.bindTexture(gl.TEXTURE_2D, this.texture);
      gl.texImage2D(gl.TEXTURE_2D, 0, this.internalFormat, columns, rows, 0, this.format, gl.FLOAT, null);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
      gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
      gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0, gl.TEXTURE_2D, this.texture, 0);
    }
    gl.viewport(0, 0, columns, rows);
    gl.clear(gl.COLOR_BUFFER_BIT);
  }
}

/** The bits of the floats that the device can add up. 16 lose a little, and are better than no picture. @param {WebGL2RenderingContext} gl */
function precisionOf(gl) {
  const floats = gl.getExtension("EXT_color_buffer_float");
  if (floats && gl.getExtension("EXT_float_blend")) return 32;
  if (floats || gl.getExtension("EXT_color_buffer_half_float") || gl.isContextLost()) return 16;
  throw new Error("this device's WebGL2 cannot draw in floating point");
}

/** @param {WebGL2RenderingContext} gl */
function resourcesOf(gl) {
  const full = precisionOf(gl) === 32;
  const shapes = new Program(gl, SHAPES);
  const layout = gl.createVertexArray();
  gl.bindVertexArray(layout);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  for (const [name, size] of ATTRIBUTES) {
    const location = gl.getAttribLocation(shapes.handle, name);
    gl.enableVertexAttribArray(location);
    gl.vertexAttribPointer(location, size, gl.FLOAT, false, SHAPE.size * FLOAT_BYTES, SHAPE[name] * FLOAT_BYTES);
    gl.vertexAttribDivisor(location, 1);
  }
  gl.blendFunc(gl.ONE, gl.ONE);
  gl.disable(gl.DITHER);
  return {
    shapes,
    layout,
    picture: new Program(gl, PICTURE),
    luma: new Sums(gl, 0, full ? gl.R32F : gl.R16F, gl.RED),
    chroma: new Sums(gl, 1, full ? gl.RG32F : gl.RG16F, gl.RG),
  };
}

export class Renderer {
  #gl;
  #resources;

  /** @param {HTMLCanvasElement} canvas @param {() => void} restored is called when a lost picture can be drawn again */
  constructor(canvas, restored) {
    const gl = canvas.getContext("webgl2", { alpha: false, antialias: false, depth: false });
    if (!gl) throw new Error("this browser has no WebGL2, or it is turned off");
    this.canvas = canvas;
    /** @type {number} */
    this.longestSide = Math.min(gl.getParameter(gl.MAX_TEXTURE_SIZE), ...(gl.getParameter(gl.MAX_VIEWPORT_DIMS) ?? []));
    this.#gl = gl;
    this.#resources = resourcesOf(gl);
    canvas.addEventListener("webglcontextlost", (event) => event.preventDefault());
    canvas.addEventListener("webglcontextrestored", () => {
      this.#resources = resourcesOf(gl);
      restored();
    });
  }

  clear() {
    this.#gl.clear(this.#gl.COLOR_BUFFER_BIT);
  }

  /** @param {import("../decoder/header.js").Header} header @param {import("../decoder/shapes.js").Posed} posed */
  draw(header, { background, shapes }) {
    const gl = this.#gl;
    const { width, height } = this.canvas;
    const { luma, chroma, layout, picture } = this.#resources;
    const count = shapes.length / SHAPE.size;
    const chromaGrid = gridOf(header, width, height, 1);
    gl.bindVertexArray(layout);
    gl.bufferData(gl.ARRAY_BUFFER, new Float32Array(shapes), gl.STREAM_DRAW);
    gl.enable(gl.BLEND);
    this.#add(luma, gridOf(header, width, height, 0), [1, 0, 0, 0, 0, 0], count);
    this.#add(chroma, chromaGrid, [0, 0, 1, 0, 0, 1], header.chroma === "mono" ? 0 : count);

    const { toRgb, zero, unit, peak } = conversionOf(header);
    gl.disable(gl.BLEND);
    gl.bindVertexArray(null);
    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    gl.useProgram(picture.handle);
    gl.uniform1i(picture.at("luma"), luma.unit);
    gl.uniform1i(picture.at("chroma"), chroma.unit);
    gl.uniform3fv(picture.at("background"), background);
    gl.uniform3fv(picture.at("zero"), zero);
    gl.uniform2f(picture.at("chromaScale"), 1 / header.across, 1 / header.down);
    gl.uniform2fv(picture.at("chromaOrigin"), chromaGrid.origin);
    gl.uniform1f(picture.at("unit"), unit);
    gl.uniform1f(picture.at("peak"), peak);
    gl.uniformMatrix3fv(picture.at("toRgb"), false, toRgb);
    gl.drawArrays(gl.TRIANGLE_STRIP, 0, 4);
  }

  /** @param {Sums} sums @param {Grid} grid @param {number[]} channels from Y, Cb and Cr to the sums @param {number} count */
  #add(sums, grid, channels, count) {
    const gl = this.#gl;
    const { shapes } = this.#resources;
    sums.begin(grid);
    gl.useProgram(shapes.handle);
    gl.uniform2f(shapes.at("size"), grid.columns, grid.rows);
    gl.uniform2fv(shapes.at("scale"), grid.scale);
    gl.uniform2fv(shapes.at("origin"), grid.origin);
    for (const { widening, weight } of grid.passes) {
      const weighted = channels.map((each) => each * weight);
      gl.uniform2fv(shapes.at("widening"), widening);
      gl.uniformMatrix3x2fv(shapes.at("channels"), false, weighted);
      gl.drawArraysInstanced(gl.TRIANGLE_STRIP, 0, 4, count);
    }
  }
}
