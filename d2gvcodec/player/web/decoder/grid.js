// Where a plane's samples lie, and its filter: spec/drawing.md, section 3.

/** @typedef {ReturnType<typeof gridOf>} Grid */

const LOW_PASS = [
  { variance: 0.32, weight: 3 },
  { variance: 0.48, weight: -2 },
];
const NO_FILTER = [{ variance: 0, weight: 1 }];

/** @param {import("./header.js").Header} header @param {number} w @param {number} h @param {number} channel */
export function gridOf(header, w, h, channel) {
  const { across, down, x0, y0 } = channel ? header : { across: 1, down: 1, x0: 0.5, y0: 0.5 };
  const zoom = [w / header.width, h / header.height];
  const blur = zoom.map((each) => (header.beta > 0 ? 0 : Math.max(0, 1 - each * each)));
  const filter = Math.max(...blur) > 0 ? LOW_PASS : NO_FILTER;
  return {
    columns: Math.ceil(w / across),
    rows: Math.ceil(h / down),
    scale: [zoom[0] / across, zoom[1] / down],
    origin: [-x0 / across, -y0 / down],
    /** Each shape is drawn once for each pass, with `widening` added to its variances in x and y. */
    passes: filter.map(({ variance, weight }) => ({ widening: blur.map((each) => variance * each), weight })),
  };
}
