// Text tracks. The browser loads and parses a <track> only inside a media element, so each has a copy in a hidden one.
// That one never plays: which cues are active is worked out here.

/** @import { D2gvVideo } from "../../d2gv-video.js" */

const COPIED = ["src", "kind", "label", "srclang", "id"];

/** The tracks that are shown as text. @param {D2gvVideo} video */
export function subtitlesOf(video) {
  return Array.from(video.textTracks).filter(({ kind }) => kind === "subtitles" || kind === "captions");
}

/** A cue's words without its tags. @param {VTTCue} cue */
function lineOf(cue) {
  const line = document.createElement("p");
  line.dir = "auto";
  line.style.textAlign = cue.align;
  line.classList.toggle("high", typeof cue.line === "number" && cue.line >= 0 && cue.line < (cue.snapToLines ? 8 : 50));
  line.appendChild(document.createElement("span")).textContent = cue.getCueAsHTML().textContent;
  return line;
}

export class Subtitles {
  /** @type {Map<HTMLTrackElement, HTMLTrackElement>} */
  #copies = new Map();
  /** @type {WeakMap<TextTrack, TextTrackCue[]>} */
  #active = new WeakMap();
  /** @type {VTTCue[]} */
  #shown = [];
  #video;
  #box;

  /** @param {D2gvVideo} video @param {ShadowRoot} root */
  constructor(video, root) {
    this.#video = video;
    this.#box = /** @type {HTMLElement} */ (root.querySelector("#subtitles"));
    this.holder = /** @type {HTMLVideoElement} */ (root.querySelector("#tracks"));
    const update = () => this.#update();
    for (const type of ["timeupdate", "seeking", "emptied"]) video.addEventListener(type, update);
    for (const type of ["change", "addtrack", "removetrack"]) this.holder.textTracks.addEventListener(type, update);
    new MutationObserver(() => this.mirror()).observe(video, {
      childList: true,
      subtree: true,
      attributeFilter: COPIED,
    });
  }

  /** Follows the element's <track> children. */
  mirror() {
    for (const [original, copy] of this.#copies) {
      if (original.parentNode === this.#video) continue;
      copy.remove();
      this.#copies.delete(original);
      Reflect.deleteProperty(original, "track");
    }
    for (const original of this.#video.querySelectorAll("track")) {
      const copy = this.#copies.get(original) ?? this.#copy(original);
      for (const name of COPIED) {
        const value = original.getAttribute(name);
        if (value === null) copy.removeAttribute(name);
        else if (value !== copy.getAttribute(name)) copy.setAttribute(name, value);
      }
    }
  }

  /** @param {HTMLTrackElement} original */
  #copy(original) {
    const copy = /** @type {HTMLTrackElement} */ (original.cloneNode());
    for (const { name } of [...copy.attributes]) if (!COPIED.includes(name)) copy.removeAttribute(name);
    const taken = subtitlesOf(this.#video).some(({ mode }) => mode === "showing");
    this.#copies.set(original, this.holder.appendChild(copy));
    Object.defineProperty(original, "track", { value: copy.track, configurable: true });
    for (const type of ["load", "error"]) {
      copy.addEventListener(type, () => {
        this.#update();
        original.dispatchEvent(new Event(type));
      });
    }
    const visible = subtitlesOf(this.#video).includes(copy.track);
    // A browser makes a choice of its own among the tracks whose mode no script has changed.
    copy.track.mode = "hidden";
    if (!original.default || (visible && taken)) copy.track.mode = "disabled";
    else if (visible) copy.track.mode = "showing";
    return copy;
  }

  #update() {
    for (const track of Array.from(this.holder.textTracks)) this.#activate(track);
    const showing = subtitlesOf(this.#video).filter(({ mode }) => mode === "showing");
    const cues = /** @type {VTTCue[]} */ (showing.flatMap((track) => this.#active.get(track) ?? []));
    if (cues.length === this.#shown.length && cues.every((cue, i) => cue === this.#shown[i])) return;
    this.#shown = cues;
    this.#box.replaceChildren(...cues.map(lineOf));
  }

  /** Keeps a track's `activeCues`, and fires its events. @param {TextTrack} track */
  #activate(track) {
    const { currentTime } = this.#video;
    if (!this.#active.has(track)) Object.defineProperty(track, "activeCues", { get: () => this.#active.get(track) });
    const [before, now] = [this.#active.get(track) ?? [], /** @type {TextTrackCue[]} */ ([])];
    const cues = track.cues ?? [];
    for (let i = 0; i < cues.length && cues[i].startTime <= currentTime; i++) {
      if (currentTime < cues[i].endTime) now.push(cues[i]);
    }
    this.#active.set(track, now);
    const [left, entered] = [before.filter((cue) => !now.includes(cue)), now.filter((cue) => !before.includes(cue))];
    for (const cue of left) cue.dispatchEvent(new Event("exit"));
    for (const cue of entered) cue.dispatchEvent(new Event("enter"));
    if (left.length || entered.length) track.dispatchEvent(new Event("cuechange"));
  }
}
