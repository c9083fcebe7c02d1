// Where panes show in a plane: spec/panes.md, section 3.

import { clamp } from "./notation.js";

/**
 * @import { Header } from "./header.js"
 * @import { Pane } from "./panes.js"
 * @typedef {number[]} Box left, top, right and bottom, in a plane's samples
 */

/** @template {{pane: Pane}} T @param {T[]} panes @param {number} frames of the GoP @param {number} time */
export function shownAt(panes, frames, time) {
  const instant = clamp(time, 0, frames - 1) + 0.5;
  return panes.filter(({ pane }) => pane.first <= instant && instant < pane.end);
}

/** What `front` leaves of a box. @param {Box} box @param {Box} front @returns {Box[]} */
function without(box, front) {
  const [left, top, right, bottom] = front.map((side, at) => clamp(side, box[at % 2], box[2 + (at % 2)]));
  if (left >= right || top >= bottom) return [box];
  return [
    [box[0], box[1], box[2], top],
    [box[0], top, left, bottom],
    [right, top, box[2], bottom],
    [box[0], bottom, box[2], box[3]],
  ].filter(hasArea);
}

/** @param {Box} box */
const hasArea = ([left, top, right, bottom]) => left < right && top < bottom;

/**
 * For each pane, the boxes in which it can be seen. No two overlap.
 * @param {Header} header @param {{pane: Pane}[]} shown @param {number} w @param {number} h @param {number} channel
 */
export function visibleBoxes(header, shown, w, h, channel) {
  const axes = [
    { coded: header.width, drawn: w, step: channel ? header.across : 1 },
    { coded: header.height, drawn: h, step: channel ? header.down : 1 },
  ];
  const boxes = shown.map(({ pane }) =>
    [pane.left, pane.top, pane.right, pane.bottom].map((side, at) => {
      const { coded, drawn, step } = axes[at % 2];
      return side === coded ? Math.ceil(drawn / step) : (Math.floor(side / step) * drawn) / coded;
    }),
  );
  return boxes.map((box, at) =>
    boxes.slice(at + 1).reduce((left, front) => left.flatMap((each) => without(each, front)), [box].filter(hasArea)),
  );
}
