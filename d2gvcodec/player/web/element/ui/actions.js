// What the buttons and the keys do.

import { clamp } from "../../decoder/notation.js";
import { subtitlesOf } from "./subtitles.js";
import { frameOf } from "./time.js";

/** @import { D2gvVideo } from "../../d2gv-video.js" */

export const SPEEDS = [0.25, 0.5, 0.75, 1, 1.25, 1.5, 1.75, 2];
const JUMP_SECONDS = 5;
const VOLUME_STEP = 0.1;

export class Actions {
  #video;
  #notify;

  /** @param {D2gvVideo} video @param {(text: string) => void} notify */
  constructor(video, notify) {
    this.#video = video;
    this.#notify = notify;
  }

  togglePlay() {
    if (this.#video.paused) this.#video.play();
    else this.#video.pause();
  }

  toggleMute() {
    const video = this.#video;
    video.muted = !video.muted && video.volume > 0;
    if (video.volume === 0) video.volume = 1;
  }

  /** @param {number} volume */
  setVolume(volume) {
    this.#video.volume = clamp(Math.round(100 * volume) / 100, 0, 1);
    this.#video.muted = false;
  }

  /** Each track in turn, and then none. */
  nextSubtitles() {
    const tracks = subtitlesOf(this.#video);
    if (tracks.length === 0) return;
    const next = tracks[tracks.findLastIndex(({ mode }) => mode === "showing") + 1];
    for (const track of tracks) track.mode = track === next ? "showing" : "disabled";
    this.#notify(`Subtitles: ${next ? next.label || next.language || "on" : "off"}`);
  }

  toggleFullscreen() {
    if (!document.fullscreenEnabled) return;
    const change = this.#video.matches(":fullscreen") ? document.exitFullscreen() : this.#video.requestFullscreen();
    change.catch(() => this.#notify("The browser did not allow full screen."));
  }

  /** @param {string} key @param {boolean} hasSound @returns {(() => unknown) | undefined} */
  ofKey(key, hasSound) {
    const video = this.#video;
    const seek = (/** @type {number} */ seconds) => () => (video.currentTime = seconds);
    const step = (/** @type {number} */ frames) => () => {
      video.pause();
      video.currentTime = (frameOf(video) + frames) / video.frameRate;
    };
    const pace = (/** @type {number | undefined} */ speed) => () => (video.playbackRate = speed ?? video.playbackRate);
    if (/^\d$/.test(key)) return seek((video.duration * Number(key)) / 10);
    const ofSound = {
      m: () => this.toggleMute(),
      arrowup: () => this.setVolume(video.volume + VOLUME_STEP),
      arrowdown: () => this.setVolume(video.volume - VOLUME_STEP),
    };
    const actions = {
      ...(hasSound ? ofSound : {}),
      " ": () => this.togglePlay(),
      k: () => this.togglePlay(),
      f: () => this.toggleFullscreen(),
      c: () => this.nextSubtitles(),
      arrowleft: seek(video.currentTime - JUMP_SECONDS),
      arrowright: seek(video.currentTime + JUMP_SECONDS),
      home: seek(0),
      end: seek(video.duration),
      ",": step(-1),
      ".": step(1),
      "<": pace(SPEEDS.findLast((speed) => speed < video.playbackRate)),
      ">": pace(SPEEDS.find((speed) => speed > video.playbackRate)),
    };
    return new Map(Object.entries(actions)).get(key);
  }
}
