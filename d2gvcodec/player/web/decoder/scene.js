// What a scene holds beside its primitives: spec/scene.md, section 1. It is plain data, so a worker can post it.

import { clamp } from "./notation.js";

/**
 * @typedef {object} Scene
 * @property {number} width
 * @property {number} height
 * @property {number} frames
 * @property {number} lumaStep
 * @property {number} chromaStep
 * @property {number[][]} lighting for each frame, the background's Y, Cb and Cr, and the gain
 * @property {import("./sheet.js").Sheet[]} sheets
 * @property {{left: number, top: number, width: number, height: number}} canvas
 * @property {import("./field.js").Field | null} field
 * @property {number[]} layerEnds
 * @property {number} version of the packets that it was read from
 *
 * @typedef {Pick<import("./header.js").Header, "width" | "height" | "fallback">} Picture
 */

const LIGHTING_UNITS = [256, 256, 256, 16384];

/** The scene of a GoP with no valid packet. @param {Picture} picture @param {number} frames @returns {Scene} */
export function emptyScene({ width, height, fallback }, frames) {
  const lighting = Array(frames).fill([...fallback, 1].map((level, c) => level * LIGHTING_UNITS[c]));
  const canvas = { left: 0, top: 0, width, height };
  return {
    width,
    height,
    frames,
    lumaStep: 0,
    chromaStep: 0,
    lighting,
    sheets: [],
    canvas,
    field: null,
    layerEnds: [],
    version: 2,
  };
}

/** The background's Y, Cb and Cr on the 8-bit scale, and the gain. @param {Scene} scene @param {number} time */
export function lightingAt(scene, time) {
  const held = clamp(time, 0, scene.frames - 1);
  const frame = Math.floor(held);
  const [before, after] = [scene.lighting[frame], scene.lighting[Math.min(frame + 1, scene.frames - 1)]];
  const share = held - frame;
  return LIGHTING_UNITS.map((unit, c) => ((1 - share) * before[c] + share * after[c]) / unit);
}
