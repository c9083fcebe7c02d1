// Draws frames on a canvas with WebGL2, at the canvas's own size.

import { gridOf, planOf } from "../../decoder/grid.js";
import { shownAt, visibleBoxes } from "../../decoder/layout.js";
import { leastSigmaOf } from "../../decoder/primitives.js";
import { lightingAt } from "../../decoder/scene.js";
import { pastAreaLimit } from "../../decoder/shapes.js";
import { conversionOf } from "./colour.js";
import { bindCorners } from "./objects.js";
import { Planes } from "./planes.js";
import { Poser, posePrograms } from "./poser.js";

/**
 * @import { Header } from "../../decoder/header.js"
 * @import { Snapshot } from "../feed.js"
 */

export class Renderer {
  /** The drawings that the GPU has not finished, oldest first. @type {{began: number, pastLimit: WebGLQuery[], fence: WebGLSync}[]} */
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

  /** @param {Header} header @param {Snapshot} snapshot @param {number} time a whole frame of its scene */
  draw(header, snapshot, time) {
    const gl = this.#gl;
    if (gl.isContextLost()) return;
    const { width, height } = this.canvas;
    /** @type {WebGLQuery[]} */
    const pastLimit = [];
    const { sums, background } = snapshot.panes.length
      ? this.#drawPanes(header, snapshot, time, pastLimit)
      : this.#drawScene(header, snapshot, time, pastLimit);

    gl.bindFramebuffer(gl.FRAMEBUFFER, null);
    gl.viewport(0, 0, width, height);
    this.#stages.planes.picture.cover({
      ...conversionOf(header),
      luma: sums[0],
      chroma: sums[1] ?? sums[0],
      background,
      chromaScale: [1 / header.across, 1 / header.down],
      chromaOrigin: gridOf(header, width, height, 1).origin,
    });
    const fence = gl.fenceSync(gl.SYNC_GPU_COMMANDS_COMPLETE, 0);
    if (fence) this.#underWay.push({ began: performance.now(), pastLimit, fence });
    gl.flush();
  }

  /** @param {Header} header @param {Snapshot} snapshot @param {number} time @param {WebGLQuery[]} queries */
  #drawScene(header, snapshot, time, queries) {
    const { shapes, lighting } = this.#pose(header, snapshot, 0, time, queries);
    const plans = this.#plans(header, snapshot.scene.version);
    const sums = plans.map((plan, channel) => this.#stages.planes.draw(shapes, plan, channel));
    return { sums, background: lighting.slice(0, 3) };
  }

  /** @param {Header} header @param {Snapshot} snapshot @param {number} time @param {WebGLQuery[]} queries */
  #drawPanes(header, { panes, scene }, time, queries) {
    const { planes } = this.#stages;
    const shown = shownAt(panes, scene.frames, time);
    const { unit, peak } = conversionOf(header);
    const sums = this.#plans(header, 2).map((plan, channel) => planes.startJoining(plan, channel));
    const boxes = sums.map((_, channel) => visibleBoxes(header, shown, this.canvas.width, this.canvas.height, channel));
    shown.forEach((own, at) => {
      const { shapes, lighting } = this.#pose(header, own, panes.indexOf(own), time - own.pane.first, queries);
      this.#plans(header, 2, own.pane.corner).forEach((plan, channel) => {
        const levels = { background: lighting.slice(channel, channel + 2), brightest: peak / unit };
        planes.join(shapes, plan, channel, boxes[channel][at], levels);
      });
    });
    return { sums, background: [0, 0, 0] };
  }

  /** For luma, and for chroma if there is any. @param {Header} header @param {number} version @param {number[]} [corner] */
  #plans(header, version, corner) {
    const channels = header.chroma === "mono" ? [0] : [0, 1];
    return channels.map((channel) => planOf(header, version, this.canvas.width, this.canvas.height, channel, corner));
  }

  /**
   * @param {Header} header @param {import("../records.js").Packed} packed @param {number} pane which keeps its textures
   * @param {number} time @param {WebGLQuery[]} queries gets one that will tell whether it was too large to draw
   */
  #pose(header, packed, pane, time, queries) {
    const poser = (this.#stages.posers[pane] ??= new Poser(this.#gl, this.longestSide, this.#stages.programs));
    const [lighting, query] = [lightingAt(packed.scene, time), this.#gl.createQuery()];
    const leastSigma = leastSigmaOf(header, this.canvas.width, this.canvas.height);
    queries.push(query);
    return { lighting, shapes: poser.pose(packed, time, lighting[3], leastSigma, query) };
  }

  /** The seconds since each drawing began that has finished since the last call. Throws if one was refused. */
  collect() {
    const gl = this.#gl;
    const delays = [];
    while (this.backlog && !gl.isContextLost()) {
      const { began, pastLimit, fence } = this.#underWay[0];
      if (gl.getSyncParameter(fence, gl.SYNC_STATUS) !== gl.SIGNALED) break;
      if (!pastLimit.every((query) => gl.getQueryParameter(query, gl.QUERY_RESULT_AVAILABLE))) break;
      const refused = pastLimit.some((query) => gl.getQueryParameter(query, gl.QUERY_RESULT));
      this.#forgetOldest();
      if (refused) throw pastAreaLimit();
      delays.push((performance.now() - began) / 1000);
    }
    return delays;
  }

  #forgetOldest() {
    const [{ pastLimit, fence }] = this.#underWay.splice(0, 1);
    for (const query of pastLimit) this.#gl.deleteQuery(query);
    this.#gl.deleteSync(fence);
  }

  #build() {
    bindCorners(this.#gl);
    return { planes: new Planes(this.#gl), programs: posePrograms(this.#gl), posers: /** @type {Poser[]} */ ([]) };
  }
}
