// The buttons, the seek bar, the keys and the messages.

import { ICONS } from "./template.js";

const IDLE_MS = 2500;
const NOTICE_MS = 6000;
const JUMP_SECONDS = 5;

/** Such as 1:05 or 2:01:05. @param {number} seconds */
function clockOf(seconds) {
  const whole = Math.floor(seconds || 0);
  const [hours, minutes] = [Math.floor(whole / 3600), Math.floor(whole / 60) % 60];
  const padded = (/** @type {number} */ value) => String(value).padStart(2, "0");
  return `${hours ? `${hours}:${padded(minutes)}` : minutes}:${padded(whole % 60)}`;
}

/** @param {Element} button @param {string} label @param {string} icon */
function dress(button, label, icon) {
  if (button.getAttribute("aria-label") === label) return;
  button.setAttribute("aria-label", label);
  button.setAttribute("title", label);
  button.querySelector("path")?.setAttribute("d", icon);
}

export class Controls {
  #video;
  #root;
  #seek;
  #idleTimer = 0;
  #noticeTimer = 0;

  /** @param {import("../d2gv-video.js").D2gvVideo} video @param {ShadowRoot} root */
  constructor(video, root) {
    this.#video = video;
    this.#root = root;
    this.#seek = /** @type {HTMLInputElement} */ (this.#part("#seek"));
    const [stage, canvas] = [this.#part("#stage"), this.#part("canvas")];
    const enabled = () => !video.hasAttribute("nocontrols") && !video.error;
    this.#part("#play").onclick = () => this.#togglePlay();
    this.#part("#fullscreen").onclick = () => this.#toggleFullscreen();
    this.#part("#fullscreen").hidden = !document.fullscreenEnabled;
    this.#part("#retry").onclick = () => video.load();
    this.#seek.oninput = () => (video.currentTime = this.#seek.valueAsNumber / video.frameRate);
    canvas.onclick = () => enabled() && this.#togglePlay();
    canvas.ondblclick = () => enabled() && this.#toggleFullscreen();
    stage.onpointermove = stage.onpointerdown = () => this.#stir();
    stage.onkeydown = (event) => {
      if (enabled()) this.#press(event);
    };
    video.addEventListener("fullscreenchange", () => this.update());
    for (const type of ["play", "pause"]) video.addEventListener(type, () => this.#stir());
  }

  /** @param {boolean} waiting */
  update(waiting = !this.#part("#spinner").hidden) {
    const { paused, currentTime, duration, frameRate, error } = this.#video;
    const full = this.#video.matches(":fullscreen");
    dress(this.#part("#play"), paused ? "Play" : "Pause", paused ? ICONS.play : ICONS.pause);
    dress(this.#part("#fullscreen"), full ? "Exit full screen" : "Full screen", full ? ICONS.shrink : ICONS.expand);
    this.#seek.max = String(Math.round(duration * frameRate - 1) || 0);
    this.#seek.valueAsNumber = this.#frame() || 0;
    this.#seek.setAttribute("aria-valuetext", `${clockOf(currentTime)} of ${clockOf(duration)}`);
    this.#part("#time").textContent = `${clockOf(currentTime)} / ${clockOf(duration)}`;
    this.#part("#spinner").hidden = !waiting || Boolean(error);
    this.#part("#bar").hidden = Boolean(error);
    this.#part("#failure").hidden = !error;
    this.#part("#failure p").textContent = error?.message ?? "";
  }

  /** Shows a line for a while. @param {string} text */
  notify(text) {
    const notice = this.#part("#notice");
    if (notice.textContent !== text) notice.textContent = text;
    clearTimeout(this.#noticeTimer);
    this.#noticeTimer = window.setTimeout(() => notice.replaceChildren(), NOTICE_MS);
  }

  /** @param {string} selector */
  #part(selector) {
    return /** @type {HTMLElement} */ (this.#root.querySelector(selector));
  }

  #frame() {
    const { currentTime, duration, frameRate } = this.#video;
    return Math.min(Math.floor(currentTime * frameRate + 1e-6), Math.round(duration * frameRate) - 1);
  }

  /** Shows the bar, until the video has played for a while untouched. */
  #stir() {
    const { classList } = this.#part("#stage");
    classList.remove("idle");
    clearTimeout(this.#idleTimer);
    if (!this.#video.paused) this.#idleTimer = window.setTimeout(() => classList.add("idle"), IDLE_MS);
  }

  #togglePlay() {
    if (this.#video.paused) this.#video.play();
    else this.#video.pause();
  }

  #toggleFullscreen() {
    if (!document.fullscreenEnabled) return;
    const change = this.#video.matches(":fullscreen") ? document.exitFullscreen() : this.#video.requestFullscreen();
    change.catch(() => this.notify("The browser did not allow full screen."));
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (event.key === " " && event.target instanceof HTMLButtonElement) return;
    const action = this.#actionOf(event.key.toLowerCase());
    if (!action) return;
    event.preventDefault();
    action();
    this.#stir();
  }

  /** @param {string} key */
  #actionOf(key) {
    const video = this.#video;
    const seek = (/** @type {number} */ seconds) => () => (video.currentTime = seconds);
    const step = (/** @type {number} */ frames) => () => {
      video.pause();
      video.currentTime = (this.#frame() + frames) / video.frameRate;
    };
    if (/^\d$/.test(key)) return seek((video.duration * Number(key)) / 10);
    return new Map([
      [" ", () => this.#togglePlay()],
      ["k", () => this.#togglePlay()],
      ["f", () => this.#toggleFullscreen()],
      ["arrowleft", seek(video.currentTime - JUMP_SECONDS)],
      ["arrowright", seek(video.currentTime + JUMP_SECONDS)],
      ["home", seek(0)],
      ["end", seek(video.duration)],
      [",", step(-1)],
      [".", step(1)],
    ]).get(key);
  }
}
