// WebGL2's programs, textures and framebuffers, each with the little that the player does with it.

/** @typedef {number | boolean | ArrayLike<number> | Texture} Uniform */

const PRELUDE = `#version 300 es
  precision highp float;
  precision highp int;
  precision highp sampler2D;
  precision highp isampler2D;
  precision highp usampler2D;
`;

/** The vertex shader of a program that is run once for each sample of its target. */
export const COVER = `
  layout(location = 0) in float corner;

  void main() {
    gl_Position = vec4(vec2(int(corner) & 1, int(corner) >> 1) * 4.0 - 1.0, 0, 1);
  }`;

/** As many as 16-bit indices reach, without the one that restarts a strip. */
export const QUADS_AT_ONCE = 2 ** 14 - 1;

/** Binds the only geometry: numbered corners, four to a quad. Instances this small would leave most GPUs idle. @param {WebGL2RenderingContext} gl */
export function bindCorners(gl) {
  const order = [0, 1, 2, 2, 1, 3];
  const corners = new Float32Array(4 * QUADS_AT_ONCE).map((_, i) => i);
  const indices = new Uint16Array(6 * QUADS_AT_ONCE).map((_, i) => 4 * Math.floor(i / 6) + order[i % 6]);
  gl.bindBuffer(gl.ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ARRAY_BUFFER, corners, gl.STATIC_DRAW);
  gl.bindBuffer(gl.ELEMENT_ARRAY_BUFFER, gl.createBuffer());
  gl.bufferData(gl.ELEMENT_ARRAY_BUFFER, indices, gl.STATIC_DRAW);
  gl.enableVertexAttribArray(0);
  gl.vertexAttribPointer(0, 1, gl.FLOAT, false, 0, 0);
}

export class Program {
  /** @type {Map<string, (value: any) => void>} */
  #setters = new Map();
  #gl;
  #handle;

  /** @param {WebGL2RenderingContext} gl @param {string} vertex @param {string} fragment */
  constructor(gl, vertex, fragment) {
    this.#gl = gl;
    const handle = (this.#handle = gl.createProgram());
    for (const source of [vertex, fragment]) {
      const shader = gl.createShader(source === vertex ? gl.VERTEX_SHADER : gl.FRAGMENT_SHADER);
      if (!shader) continue;
      gl.shaderSource(shader, PRELUDE + source);
      gl.compileShader(shader);
      gl.attachShader(handle, shader);
    }
    gl.linkProgram(handle);
    if (!gl.getProgramParameter(handle, gl.LINK_STATUS) && !gl.isContextLost()) {
      throw new Error(`WebGL2 rejected the player's shaders (${gl.getProgramInfoLog(handle)?.trim()})`);
    }
    for (let i = 0, units = 0, count = gl.getProgramParameter(handle, gl.ACTIVE_UNIFORMS); i < count; i++) {
      const { name = "", type = 0 } = gl.getActiveUniform(handle, i) ?? {};
      const at = gl.getUniformLocation(handle, name);
      this.#setters.set(name.replace("[0]", ""), setterOf(gl, type, at) ?? samplerOf(gl, units++, at));
    }
  }

  /** @param {Record<string, Uniform>} uniforms */
  use(uniforms) {
    this.#gl.useProgram(this.#handle);
    for (const name in uniforms) this.#setters.get(name)?.(uniforms[name]);
  }

  /** For a program made with COVER. @param {Record<string, Uniform>} uniforms */
  cover(uniforms) {
    this.use(uniforms);
    this.#gl.drawArrays(this.#gl.TRIANGLES, 0, 3);
  }
}

/**
 * @param {WebGL2RenderingContext} gl @param {number} type @param {WebGLUniformLocation | null} at
 * @returns {((value: any) => void) | undefined}
 */
function setterOf(gl, type, at) {
  /** @type {Record<number, (value: any) => void>} */
  const setters = {
    [gl.BOOL]: (value) => gl.uniform1i(at, Number(value)),
    [gl.INT]: (value) => gl.uniform1i(at, value),
    [gl.INT_VEC2]: (value) => gl.uniform2iv(at, value),
    [gl.FLOAT]: (value) => (typeof value === "number" ? gl.uniform1f(at, value) : gl.uniform1fv(at, value)),
    [gl.FLOAT_VEC2]: (value) => gl.uniform2fv(at, value),
    [gl.FLOAT_VEC3]: (value) => gl.uniform3fv(at, value),
    [gl.FLOAT_VEC4]: (value) => gl.uniform4fv(at, value),
    [gl.FLOAT_MAT3]: (value) => gl.uniformMatrix3fv(at, false, value),
    [gl.FLOAT_MAT3x2]: (value) => gl.uniformMatrix3x2fv(at, false, value),
  };
  return setters[type];
}

/** @param {WebGL2RenderingContext} gl @param {number} unit @param {WebGLUniformLocation | null} at */
function samplerOf(gl, unit, at) {
  return (/** @type {Texture} */ texture) => {
    gl.activeTexture(gl.TEXTURE0 + unit);
    gl.bindTexture(gl.TEXTURE_2D, texture.handle);
    gl.uniform1i(at, unit);
  };
}

export class Texture {
  columns = 0;
  rows = 0;
  #gl;
  #kind;

  /** @param {WebGL2RenderingContext} gl @param {number[]} kind the internal format, the format and the type */
  constructor(gl, kind) {
    this.#gl = gl;
    this.#kind = kind;
    this.handle = gl.createTexture();
    gl.bindTexture(gl.TEXTURE_2D, this.handle);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MIN_FILTER, gl.NEAREST);
    gl.texParameteri(gl.TEXTURE_2D, gl.TEXTURE_MAG_FILTER, gl.NEAREST);
  }

  /** @param {number} columns @param {number} rows @param {Float32Array | Int16Array | null} data */
  set(columns, rows, data = null) {
    const gl = this.#gl;
    const [internal, format, type] = this.#kind;
    const same = columns === this.columns && rows === this.rows;
    if (same && !data) return;
    gl.bindTexture(gl.TEXTURE_2D, this.handle);
    if (same) gl.texSubImage2D(gl.TEXTURE_2D, 0, 0, 0, columns, rows, format, type, data);
    else gl.texImage2D(gl.TEXTURE_2D, 0, internal, columns, rows, 0, format, type, data);
    [this.columns, this.rows] = [columns, rows];
  }
}

/** Textures that are drawn on together. */
export class Target {
  #gl;
  #framebuffer;

  /** @param {WebGL2RenderingContext} gl @param {number[]} kind as for a texture @param {number} count */
  constructor(gl, kind, count = 1) {
    this.#gl = gl;
    this.#framebuffer = gl.createFramebuffer();
    this.textures = Array.from({ length: count }, () => new Texture(gl, kind));
    this.texture = this.textures[0];
    gl.bindFramebuffer(gl.FRAMEBUFFER, this.#framebuffer);
    this.textures.forEach(({ handle }, i) => {
      gl.framebufferTexture2D(gl.FRAMEBUFFER, gl.COLOR_ATTACHMENT0 + i, gl.TEXTURE_2D, handle, 0);
    });
    gl.drawBuffers(this.textures.map((_, i) => gl.COLOR_ATTACHMENT0 + i));
  }

  /** @param {number} columns @param {number} rows */
  begin(columns, rows) {
    for (const texture of this.textures) texture.set(columns, rows);
    this.#gl.bindFramebuffer(this.#gl.FRAMEBUFFER, this.#framebuffer);
    this.#gl.viewport(0, 0, columns, rows);
  }
}
