/**
 * Gives the canvas one pixel for each of the screen's, in the picture's shape and the middle of the element.
 * Returns whether that changed its pixels.
 * @param {import("./gl/renderer.js").Renderer} renderer @param {HTMLElement} element @param {number[]} natural size
 */
export function fit({ canvas, longestSide }, element, natural) {
  const room = [element.clientWidth, element.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  // The element's sides were rounded, which is no reason to leave a line of it uncovered.
  const slack = Math.ceil(devicePixelRatio);
  const zoom = Math.min(room[0] / natural[0], room[1] / natural[1]);
  const fitted = natural.map((side) => Math.round(side * zoom));
  const fills = [0, 1].some((i) => Math.abs((room[i] * natural[1 - i]) / natural[i] - room[1 - i]) < slack);
  const size = fills ? room : fitted;
  const [left, top, width, height] = [...room.map((side, i) => (side - size[i]) >> 1), ...size].map(
    (pixels) => `${pixels / devicePixelRatio}px`,
  );
  Object.assign(canvas.style, { left, top, width, height });
  const shrink = Math.max(Math.max(...size) / longestSide, 1);
  const [columns, rows] = size.map((side) => Math.max(Math.floor(side / shrink), 1));
  if (columns === canvas.width && rows === canvas.height) return false;
  Object.assign(canvas, { width: columns, height: rows });
  return true;
}
