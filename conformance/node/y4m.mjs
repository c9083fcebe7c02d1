// Y4M, as conformance/README.md describes it.

import { endianness } from "node:os";

const SITINGS = ["jpeg", "mpeg2", "paldv"];

/** @param {import("./output.mjs").Output} output */
function firstLine({ header: { chroma, siting, depth, fullRange }, width, height, rate, aspect }) {
  const deep = `${chroma === "mono" ? "" : "p"}${depth}`;
  const sampling = chroma + (depth > 8 ? deep : chroma === "420" ? SITINGS[siting] : "");
  const range = fullRange === null ? "" : ` XCOLORRANGE=${fullRange ? "FULL" : "LIMITED"}`;
  return `YUV4MPEG2 W${width} H${height} F${rate} Ip A${aspect ?? "0:0"} C${sampling}${range}\n`;
}

/** Yields the file, piece by piece. @param {import("./output.mjs").Output} output */
export function* y4mOf(output) {
  yield firstLine(output);
  for (const planes of output.pictures()) {
    yield "FRAME\n";
    for (const plane of planes) {
      if (output.header.depth === 8) yield new Uint8Array(plane);
      else yield endianness() === "LE" ? Buffer.from(plane.buffer) : Buffer.from(plane.buffer).swap16();
    }
  }
}
