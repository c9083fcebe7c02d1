// A file on a web server, read by ranges. If the server ignores or compresses them, the whole file is asked for once,
// and read as far as is needed.

import { Download, unlessSilent } from "./download.js";

/** @import { Span } from "../../decoder/layers.js" */

const [OK, PARTIAL, NOT_SATISFIABLE] = [200, 206, 416];
const [TIMED_OUT, TOO_MANY_REQUESTS] = [408, 429];
const RETRY_DELAYS_MS = [250, 500, 1000, 2000];
const LONGEST_WAIT_SECONDS = 60;

/** The server did not give the file. */
export class Unavailable extends Error {}

/** The same, but asking again may mend it. */
class Setback extends Unavailable {}

/** What `Retry-After` asks for, in seconds. A date is by the server's clock. @param {Headers} headers */
function waitOf(headers) {
  const asked = headers.get("Retry-After") ?? "";
  if (/^\d+$/.test(asked)) return Number(asked);
  return (Date.parse(asked) - (Date.parse(headers.get("Date") ?? "") || Date.now())) / 1000 || 0;
}

/** @param {number} milliseconds */
const sleep = (milliseconds) => new Promise((resolve) => setTimeout(resolve, milliseconds));

export class Source {
  /** Infinite until the server tells it. */
  size = Infinity;
  bytesFetched = 0;
  /** @type {Download | null} */
  #whole = null;
  /** Ranges are proven by one from within the file, where compressed data could not have been decoded. @type {"unproven" | "proven" | "spoilt"} */
  #ranges = "unproven";
  /** No request is sent before this time, on the clock of `performance`. */
  #quietUntil = 0;
  #credentials;
  #first;
  /** Where the first address last led. */
  #current;

  /** @param {string} url @param {RequestCredentials} credentials */
  constructor(url, credentials) {
    this.#credentials = credentials;
    this.#first = this.#current = url;
  }

  /** The result is short only where the file ends. @param {Span} span @param {AbortSignal} signal */
  async read({ start, end }, signal) {
    const bytes = new Uint8Array(end - start);
    let length = 0;
    while (start + length < Math.min(end, this.size)) {
      const piece = await this.#persist(start + length, end, signal);
      if (piece.length === 0) this.size = Math.min(this.size, start + length);
      bytes.set(piece, length);
      length += piece.length;
    }
    return bytes.subarray(0, length);
  }

  close() {
    this.#whole?.close();
  }

  /** @param {number} start @param {number} end @param {AbortSignal} signal */
  async #persist(start, end, signal) {
    for (let failures = 0, unexplained = 0; ; failures++) {
      while (performance.now() < this.#quietUntil) await sleep(this.#quietUntil - performance.now());
      signal.throwIfAborted();
      // Another origin's compression may show only as requests that fail, so the last try is for the whole file.
      const suspect = this.#ranges === "unproven" && unexplained === RETRY_DELAYS_MS.length;
      try {
        if (this.#whole) return await this.#readWhole(this.#whole, start, end);
        return await this.#request(start, Math.min(end, this.size), !suspect && this.#ranges !== "spoilt", signal);
      } catch (error) {
        const explained = error instanceof Unavailable;
        if (signal.aborted || (explained && !(error instanceof Setback))) throw error;
        if (failures === RETRY_DELAYS_MS.length)
          throw explained ? error : new Unavailable("the server is not answering");
        if (!explained) unexplained++;
        this.#current = this.#first;
        await sleep(RETRY_DELAYS_MS[failures]);
      }
    }
  }

  /** @param {Download} whole @param {number} start @param {number} end */
  async #readWhole(whole, start, end) {
    try {
      const bytes = await whole.read(start, end);
      if (whole.ended) this.size = whole.length;
      return bytes;
    } catch (error) {
      if (this.#whole === whole) this.#whole = null;
      throw error;
    }
  }

  /** @param {number} start @param {number} end @param {boolean} ranged @param {AbortSignal} signal */
  async #request(start, end, ranged, signal) {
    const abort = new AbortController();
    const stop = () => abort.abort();
    signal.addEventListener("abort", stop);
    const url = this.#current;
    const headers = new Headers(ranged ? { Range: `bytes=${start}-${end - 1}` } : {});
    // The browser's cache would take the ranges of one file in turn, instead of at once.
    const asking = fetch(url, { headers, cache: "no-store", credentials: this.#credentials, signal: abort.signal });
    const response = await unlessSilent(asking, abort);
    if (response.status !== OK) {
      try {
        if (ranged && response.status === NOT_SATISFIABLE) return new Uint8Array();
        if (!ranged || response.status !== PARTIAL) throw this.#failureOf(response, url !== this.#first);
        if (response.redirected) this.#current = response.url;
        return await this.#readRange(response, abort, start, end);
      } finally {
        stop();
      }
    }
    // The download of a whole file outlives the read that began it.
    signal.removeEventListener("abort", stop);
    if (this.#whole) stop();
    else this.size = Infinity; // a range may have told the compressed size
    this.#whole ??= new Download(response, abort, (bytes) => (this.bytesFetched += bytes));
    return this.#readWhole(this.#whole, start, end);
  }

  /** @param {Response} response @param {boolean} remembered whether an earlier redirect gave the address */
  #failureOf({ status, headers, redirected }, remembered) {
    if (status >= 500 || status === TIMED_OUT || status === TOO_MANY_REQUESTS) {
      const wait = waitOf(headers);
      if (wait > LONGEST_WAIT_SECONDS) return new Unavailable(`the server is busy for ${Math.ceil(wait)} seconds`);
      this.#quietUntil = Math.max(this.#quietUntil, performance.now() + 1000 * wait);
      return new Setback(`the server is not answering (status ${status})`);
    }
    const missing = status === 404 || status === 410;
    const message = missing ? "the file was not found" : `the server answered with status ${status}`;
    // Hosts answer an expired signature with 400, 401, 403, 404 or 410. The first address gives a new one.
    return remembered || (redirected && !missing) ? new Setback(message) : new Unavailable(message);
  }

  /** @param {Response} response @param {AbortController} abort @param {number} start @param {number} end */
  async #readRange(response, abort, start, end) {
    const { headers } = response;
    // Another origin may keep all of these from us but the length.
    const [encoding, length] = [headers.get("Content-Encoding") ?? "identity", headers.get("Content-Length")];
    const range = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(headers.get("Content-Range") ?? "");
    if (encoding !== "identity") throw this.#giveUpRanges();
    if (range && Number(range[1]) !== start) throw new Unavailable("the server sent the wrong range");
    // Asking for one byte more reads the answer to its end, which frees the connection for the next.
    const download = new Download(response, abort, (bytes) => (this.bytesFetched += bytes));
    const bytes = await download.read(0, end - start + 1);
    if (this.#ranges === "unproven") {
      if (download.ended && length !== null && Number(length) !== bytes.length) throw this.#giveUpRanges();
      if (start > 0) this.#ranges = "proven";
    }
    if (range && range[2] !== "*") this.size = Number(range[2]);
    return bytes.subarray(0, end - start);
  }

  /** The ranges of a compressed answer count compressed bytes, which are no use. */
  #giveUpRanges() {
    this.#ranges = "spoilt";
    return new Setback("the server compresses ranges");
  }
}
