// The control bar, the poster and the messages.

import { Actions, SPEEDS } from "./actions.js";
import { Preview } from "./preview.js";
import { subtitlesOf } from "./subtitles.js";
import { ICONS } from "./template.js";
import { clockOf, frameOf } from "./time.js";

const IDLE_MS = 2500;
const NOTICE_MS = 6000;

/** Sets only what differs, since this is called for every frame. @template {object} T @param {T} target @param {Partial<T>} values */
function put(target, values) {
  for (const name in values) if (target[name] !== values[name]) Reflect.set(target, name, values[name]);
}

/** @param {Element} element @param {string} name @param {string} value */
function mark(element, name, value) {
  if (element.getAttribute(name) !== value) element.setAttribute(name, value);
}

/** @param {Element} button @param {string} label @param {string} icon */
function dress(button, label, icon) {
  if (button.getAttribute("aria-label") === label) return;
  button.setAttribute("aria-label", label);
  button.setAttribute("title", label);
  button.querySelector("path")?.setAttribute("d", icon);
}

export class Controls {
  /** By id. @type {Record<string, HTMLElement>} */
  #parts;
  #video;
  #playback;
  #actions;
  #seek;
  #volume;
  #speed;
  /** Whether play or a seek has taken the poster away. */
  #begun = false;
  #idleTimer = 0;
  #noticeTimer = 0;

  /**
   * @param {import("../../d2gv-video.js").D2gvVideo} video @param {ShadowRoot} root
   * @param {() => import("../playback.js").Playback | null} playback
   */
  constructor(video, root, playback) {
    const parts = Object.fromEntries(Array.from(root.querySelectorAll("[id]"), (part) => [part.id, part]));
    this.#parts = /** @type {Record<string, HTMLElement>} */ (parts);
    this.#video = video;
    this.#playback = playback;
    this.#actions = new Actions(video, (text) => this.notify(text));
    this.#seek = /** @type {HTMLInputElement} */ (parts.seek);
    this.#volume = /** @type {HTMLInputElement} */ (parts.volume);
    this.#speed = /** @type {HTMLSelectElement} */ (parts.speed);
    for (const speed of SPEEDS) this.#speed.add(new Option(`${speed}×`, String(speed)));
    new Preview(video, this.#parts.preview, this.#seek, playback);
    this.#listenToViewer();
    this.#listenToVideo();
  }

  update() {
    const { error, poster, controls } = this.#video;
    const { spinner, bar, failure, message, poster: image } = this.#parts;
    if (poster) mark(image, "src", poster);
    put(image, { hidden: !poster || this.#begun });
    put(spinner, { hidden: !this.#playback()?.waiting || Boolean(error) });
    put(bar, { hidden: Boolean(error) });
    put(failure, { hidden: !error });
    put(message, { textContent: error?.message ?? "" });
    if (controls) this.#updateBar();
  }

  /** Shows a line for a while. @param {string} text */
  notify(text) {
    const { notice } = this.#parts;
    put(notice, { textContent: text });
    clearTimeout(this.#noticeTimer);
    this.#noticeTimer = window.setTimeout(() => notice.replaceChildren(), NOTICE_MS);
  }

  get #hasSound() {
    return Boolean(this.#playback()?.sound);
  }

  #listenToViewer() {
    const [video, actions] = [this.#video, this.#actions];
    const { stage, picture, poster, play, mute, captions, fullscreen, retry } = this.#parts;
    const enabled = () => video.controls && !video.error;
    play.onclick = () => actions.togglePlay();
    mute.onclick = () => actions.toggleMute();
    captions.onclick = () => actions.nextSubtitles();
    fullscreen.onclick = () => actions.toggleFullscreen();
    fullscreen.hidden = !document.fullscreenEnabled;
    retry.onclick = () => video.load();
    this.#seek.oninput = () => (video.currentTime = this.#seek.valueAsNumber / video.frameRate);
    this.#volume.oninput = () => actions.setVolume(this.#volume.valueAsNumber);
    this.#speed.onchange = () => (video.playbackRate = Number(this.#speed.value));
    picture.onclick = poster.onclick = () => enabled() && actions.togglePlay();
    picture.ondblclick = () => enabled() && actions.toggleFullscreen();
    stage.onpointermove = stage.onpointerdown = () => this.#stir();
    stage.onkeydown = (event) => {
      if (enabled()) this.#press(event);
    };
  }

  #listenToVideo() {
    const video = this.#video;
    const update = () => this.update();
    for (const type of ["fullscreenchange", "volumechange", "ratechange"]) video.addEventListener(type, update);
    for (const type of ["change", "addtrack", "removetrack"]) video.textTracks.addEventListener(type, update);
    for (const type of ["play", "pause"]) video.addEventListener(type, () => this.#stir());
    for (const type of ["playing", "seeked", "emptied"]) {
      video.addEventListener(type, () => {
        this.#begun = type !== "emptied";
        update();
      });
    }
  }

  #updateBar() {
    const video = this.#video;
    const { paused, currentTime, duration, frameRate, muted, volume, playbackRate } = video;
    const { play, mute, captions, fullscreen, time } = this.#parts;
    const [full, silent, tracks] = [video.matches(":fullscreen"), muted || volume === 0, subtitlesOf(video)];
    dress(play, paused ? "Play" : "Pause", paused ? ICONS.play : ICONS.pause);
    dress(mute, silent ? "Unmute" : "Mute", silent ? ICONS.silent : ICONS.loud);
    dress(captions, "Subtitles", ICONS.subtitles);
    dress(fullscreen, full ? "Exit full screen" : "Full screen", full ? ICONS.shrink : ICONS.expand);
    put(this.#seek, { max: String(Math.round(duration * frameRate - 1) || 0), valueAsNumber: frameOf(video) || 0 });
    mark(this.#seek, "aria-valuetext", `${clockOf(currentTime)} of ${clockOf(duration)}`);
    put(time, { textContent: `${clockOf(currentTime)} / ${clockOf(duration)}` });
    put(mute, { hidden: !this.#hasSound });
    put(this.#volume, { hidden: !this.#hasSound, valueAsNumber: muted ? 0 : volume });
    put(captions, { hidden: tracks.length === 0 });
    mark(captions, "aria-pressed", String(tracks.some(({ mode }) => mode === "showing")));
    if (!SPEEDS.includes(playbackRate))
      this.#speed.options[SPEEDS.length] = new Option(`${playbackRate}×`, `${playbackRate}`);
    put(this.#speed, { value: String(playbackRate) });
  }

  /** Shows the bar, until the video has played for a while untouched. */
  #stir() {
    const { classList } = this.#parts.stage;
    classList.remove("idle");
    clearTimeout(this.#idleTimer);
    if (!this.#video.paused) this.#idleTimer = window.setTimeout(() => classList.add("idle"), IDLE_MS);
  }

  /** @param {KeyboardEvent} event */
  #press(event) {
    const { key, target } = event;
    if (event.ctrlKey || event.metaKey || event.altKey) return;
    if (key === " " && (target instanceof HTMLButtonElement || target === this.#speed)) return;
    if (/^(Arrow|Home|End)/.test(key) && (target === this.#volume || target === this.#speed)) return;
    const action = this.#actions.ofKey(key.toLowerCase(), this.#hasSound);
    if (!action) return;
    event.preventDefault();
    action();
    this.#stir();
  }
}
