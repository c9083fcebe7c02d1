// The page of d2gv-play: one video, with a byte budget, a choice of size, and the bytes fetched.

import "./d2gv-video.js";

const ZOOMS = [0.25, 0.5, 1, 2];

const part = (/** @type {string} */ selector) => /** @type {HTMLElement} */ (document.querySelector(selector));
const video = /** @type {import("./d2gv-video.js").D2gvVideo} */ (part("d2gv-video"));
const budget = /** @type {HTMLInputElement} */ (part("#budget"));
const bySize = /** @type {HTMLInputElement} */ (part("#by-size"));
const size = /** @type {HTMLSelectElement} */ (part("#size"));
const fetched = /** @type {HTMLProgressElement} */ (part("#fetched"));

/** @param {number} bytes */
function amountOf(bytes) {
  if (bytes < 1e3) return `${bytes} bytes`;
  return bytes < 1e6 ? `${(bytes / 1e3).toFixed(1)} kB` : `${(bytes / 1e6).toFixed(2)} MB`;
}

function applyBudget() {
  // Quality follows the logarithm of the size, so the slider does too. It starts at the end of the first layer.
  const least = Math.min(video.layers[0]?.end ?? Infinity, video.totalBytes);
  const bytes = Math.round(least * (video.totalBytes / least) ** (budget.valueAsNumber / Number(budget.max)));
  const psnr = video.layers.findLast(({ end }) => end <= bytes)?.psnr;
  const facts = [
    `${amountOf(bytes)} (${((100 * bytes) / video.totalBytes).toFixed(1)}%)`,
    `${((8 * bytes) / video.duration / 1e3).toFixed(0)} kbit/s`,
    ...(psnr ? [`${psnr.toFixed(1)} dB`] : []),
  ].join(", ");
  part("#budget-text").textContent = facts;
  budget.setAttribute("aria-valuetext", facts);
  if (bySize.checked) video.removeAttribute("max-bytes");
  else video.maxBytes = bytes;
}

function applySize() {
  video.classList.toggle("sized", size.value !== "");
  video.style.width = size.value && `${Number(size.value) / devicePixelRatio}px`;
}

video.addEventListener("loadedmetadata", () => {
  size.length = 1;
  for (const zoom of ZOOMS) {
    const [width, height] = [video.videoWidth, video.videoHeight].map((side) => Math.max(Math.round(side * zoom), 1));
    size.add(new Option(`${width} × ${height}${zoom === 1 ? " (as coded)" : ""}`, String(width)));
  }
  part("form").hidden = false;
  applyBudget();
  applySize();
});
video.addEventListener("progress", () => {
  fetched.value = video.bytesFetched / video.totalBytes;
  part("#fetched-text").textContent = `${amountOf(video.bytesFetched)} of ${amountOf(video.totalBytes)}`;
});
video.addEventListener("frame", (event) => {
  const { frame, layers } = /** @type {CustomEvent} */ (event).detail;
  const canvas = video.shadowRoot?.querySelector("canvas");
  part("#size-text").textContent =
    `Frame ${frame} at ${canvas?.width} × ${canvas?.height}, from ${layers} of ${video.layers.length} layers`;
});
budget.addEventListener("input", () => {
  bySize.checked = false;
  applyBudget();
});
bySize.addEventListener("change", () => {
  if (bySize.checked) budget.value = budget.max;
  applyBudget();
});
size.addEventListener("change", applySize);

part("#unstarted").remove();
video.src = "video.d2gv";
video.focus();
document.title = part("h1").textContent = (await (await fetch("title.json")).json()).title;
