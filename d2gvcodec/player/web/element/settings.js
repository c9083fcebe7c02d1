// The properties that a page sets on the element, which outlast any one stream. Most are those of <video>.

const PRELOADS = ["none", "metadata", "auto"];

export class SettingsElement extends HTMLElement {
  #speaker;

  /** @param {HTMLVideoElement} speaker plays the sound; it holds its settings, and refuses wrong ones */
  constructor(speaker) {
    super();
    this.#speaker = speaker;
  }

  get src() {
    return this.getAttribute("src") ?? "";
  }

  set src(address) {
    this.setAttribute("src", address);
  }

  get poster() {
    return this.getAttribute("poster") ?? "";
  }

  set poster(address) {
    this.setAttribute("poster", address);
  }

  get preload() {
    return PRELOADS.find((each) => each === this.getAttribute("preload")?.toLowerCase()) ?? "auto";
  }

  set preload(manner) {
    this.setAttribute("preload", manner);
  }

  get crossOrigin() {
    return this.getAttribute("crossorigin");
  }

  set crossOrigin(manner) {
    if (manner === null) this.removeAttribute("crossorigin");
    else this.setAttribute("crossorigin", manner);
  }

  get loop() {
    return this.hasAttribute("loop");
  }

  set loop(on) {
    this.toggleAttribute("loop", Boolean(on));
  }

  get autoplay() {
    return this.hasAttribute("autoplay");
  }

  set autoplay(on) {
    this.toggleAttribute("autoplay", Boolean(on));
  }

  get controls() {
    return !this.hasAttribute("nocontrols");
  }

  set controls(on) {
    this.toggleAttribute("nocontrols", !on);
  }

  get defaultMuted() {
    return this.hasAttribute("muted");
  }

  set defaultMuted(on) {
    this.toggleAttribute("muted", Boolean(on));
  }

  /** The prefix of the file that may be used. */
  get maxBytes() {
    const bytes = Number.parseFloat(this.getAttribute("max-bytes") ?? "");
    return bytes >= 0 ? bytes : Infinity;
  }

  set maxBytes(bytes) {
    this.setAttribute("max-bytes", String(bytes));
  }

  get volume() {
    return this.#speaker.volume;
  }

  set volume(volume) {
    this.#adjust("volume", volume, "volumechange");
  }

  get muted() {
    return this.#speaker.muted;
  }

  set muted(on) {
    this.#adjust("muted", on, "volumechange");
  }

  get playbackRate() {
    return this.#speaker.playbackRate;
  }

  set playbackRate(rate) {
    this.#adjust("playbackRate", rate, "ratechange");
  }

  get defaultPlaybackRate() {
    return this.#speaker.defaultPlaybackRate;
  }

  set defaultPlaybackRate(rate) {
    this.#adjust("defaultPlaybackRate", rate, "ratechange");
  }

  get preservesPitch() {
    return this.#speaker.preservesPitch;
  }

  set preservesPitch(on) {
    this.#speaker.preservesPitch = on;
  }

  /** @param {"volume" | "muted" | "playbackRate" | "defaultPlaybackRate"} name @param {unknown} value @param {string} type */
  #adjust(name, value, type) {
    const before = this.#speaker[name];
    Object.assign(this.#speaker, { [name]: value });
    if (this.#speaker[name] !== before) this.dispatchEvent(new CustomEvent(type));
  }
}
