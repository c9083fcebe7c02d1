// The limits of spec/container.md, section 8, spec/security.md, section 1, and spec/panes.md.

export const LONGEST_SIDE = 16384;
export const MOST_PIXELS = 2 ** 26;
export const MOST_FRAMES = 2 ** 24;
export const MOST_GOPS = 2 ** 20;
export const MOST_GOP_FRAMES = 1024;
export const MOST_GOP_BYTES = 2 ** 26;
export const MOST_LAYERS = 64;
export const MOST_LAYER_BYTES = 2 ** 44;
export const MOST_BODY_BYTES = 2 ** 22;
export const MOST_CHANNELS = 8;
export const MOST_PIECES = 2 ** 16;
export const MOST_SKIP = 2 ** 15;
export const MOST_SAMPLES = 2 ** 39;
export const MOST_CHUNK_BYTES = 2 ** 20;

export const MOST_STEP = 4095;
export const MOST_SHEETS = 32;
export const WIDEST_CANVAS = 131072;
export const MOST_NODES = 4194304;
export const MOST_GRAINS = 262144;
export const MOST_PRIMITIVES = 4194304;
export const MOST_PRIMITIVES_IN_A_FIELD = 524288;
export const MOST_CORRECTIONS = 8388608;
export const MOST_FINENESS = 4095;
export const FREE_WORK = 4096;
export const WORK_FOR_A_BYTE = 256;
export const ITEM_WORK = 128;
export const NODE_WORK = 16;
export const MOST_PANES = 16;
export const MOST_COVER = 4;
export const MOST_OVERDRAW = 1024;
export const LEAST_LIMITED_AREA = 16384;

/** @param {number} width @param {number} height */
export function isPictureSize(width, height) {
  return Math.min(width, height) >= 1 && Math.max(width, height) <= LONGEST_SIDE && width * height <= MOST_PIXELS;
}
