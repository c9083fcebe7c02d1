// Draws frames on a canvas with WebGL2, at the canvas's own size.

import { planOf } from "../../decoder/grid.js";
import { leastSigmaOf } from "../../decoder/primitives.js";
import { lightingAt } from "../../decoder/scene.js";
import { pastAreaLimit } from "../../decoder/shapes.js";
import { conversionOf } from "./colour.js";
import { bindCorners } from "./objects.js";
import { Planes } from "./planes.js";
import { Poser } from "./poser.js";

export class Renderer {
  /** The drawings that the GPU has not finished, oldest first. @type {{began: number, pastLimit: WebGLQuery, fence: WebGLSync}[]} */
  #underWay = [];
  #gl;
  #stages;

  /** @param {HTMLCanvasElement} canvas @param {() => void} restored is called when a lost picture can be drawn again */
  constructor(canvas, restored) {
    const gl = canvas.getContext("webgl2", { alpha: false, antialias: false, depth: false });
    if (!gl) throw new Error("this browser has no WebGL2, or it is turned off");
    this.canvas = canvas;
    /** @type {number} */
    this.longestSide = Math.min(gl.getParameter(gl.MAX_TEXTURE_SIZE), ...(gl.getParameter(gl.MAX_VIEWPORT_DIMS) ?? []));
    this.#gl = gl;
    this.#stages = this.#build();
    canvas.addEventListener("webglcontextlost", (event) => {
      event.preventDefault();
      this.#underWay = [];
    });
    canvas.addEventListener("webglcontextrestored", () => {
      this.#stages = this.#build();
      restored();
    });
  }

  /** How many drawings the GPU had not finished at the last `collect`. */
  get backlog() {
    return this.#underWay.length;
  }

  clear() {
    while (this.backlog) this.#forgetOldest();
    this.#gl.clear(this.#gl.COLOR_BUFFER_BIT);
  }

  /**
   * @param {import("../../decoder/header.js").Header} header @param {import("../feed.js").Snapshot} snapshot
   * @param {number} time a whole frame of its scene
   */
  draw(header, snapshot, time) {
    const gl = this.#gl;
    if (gl.isContextLost()) return;
    const { width, height } = this.canvas;
    const { poser, planes } = this.#stages;
    const lighting = lightingAt(snapshot.scene, time);
    const pastLimit = gl.createQuery();
    const shapes = poser.pose(snapshot, time, lighting[3], leastSigmaOf(header, width, height), pastLimit);
    const plans = [0, 1].map((channel) => planOf(header, snapshot.scene.version, width, height, channel));
    const luma = planes.draw(shapes, plans[0], 0);
    const chroma = header.chroma === "mono" ? luma : planes.draw(shapes, plans[1], 1);

    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    planes.picture.cover({
      ...conversionOf(header),
      luma,
      chroma,
      background: lighting.slice(0, 3),
      chromaScale: [1 / header.across, 1 / header.down],
      chromaOrigin: plans[1].result.origin,
    });
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    if (fence) this.#underWay.push({ began: performance.now(), pastLimit, fence });
    gl.flush();
  }

  /** The seconds since each drawing began that has finished since the last call. Throws if one was refused. */
  collect() {
    const gl = this.#gl;
    const delays = [];
    while (this.backlog && !gl.isContextLost()) {
      const { began, pastLimit, fence } = this.#underWay[0];
      if (gl.getSyncParameter(fence, gl.SYNC_STATUS) !== gl.SIGNALED) break;
      if (!gl.getQueryParameter(pastLimit, gl.QUERY_RESULT_AVAILABLE)) break;
      const refused = gl.getQueryParameter(pastLimit, gl.QUERY_RESULT);
      this.#forgetOldest();
      if (refused) throw pastAreaLimit();
      delays.push((performance.now() - began) / 1000);
    }
    return delays;
  }

  #forgetOldest() {
    const [{ pastLimit, fence }] = this.#underWay.splice(0, 1);
    this.#gl.deleteQuery(pastLimit);
    this.#gl.deleteSync(fence);
  }

  #build() {
    bindCorners(this.#gl);
    return { planes: new Planes(this.#gl), poser: new Poser(this.#gl, this.longestSide) };
  }
}
