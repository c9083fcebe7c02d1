// A file on a web server, read by ranges. If the server ignores them, its one answer is read as far as is needed.

/** @import { Span } from "../decoder/layers.js" */

const [OK, PARTIAL, NOT_SATISFIABLE] = [200, 206, 416];
const SILENCE_MS = 15000;
const RETRY_DELAYS_MS = [500, 2000];

/** A failure that asking again would not mend. */
class Unavailable extends Error {}

/** The body of an answer, read on demand. */
class Download {
  bytes = new Uint8Array();
  length = 0;
  ended = false;
  /** @type {Promise<void> | null} */
  #pulling = null;
  #reader;
  #abort;
  #count;

  /** @param {Response} response @param {AbortController} abort @param {(bytes: number) => void} count */
  constructor(response, abort, count) {
    this.#reader = response.body?.getReader();
    this.#abort = abort;
    this.#count = count;
  }

  /** @param {number} start @param {number} end */
  async read(start, end) {
    while (this.length < end && !this.ended) await (this.#pulling ??= this.#pull());
    return this.bytes.slice(start, Math.min(end, this.length));
  }

  close() {
    this.#abort.abort();
  }

  async #pull() {
    const chunk = (await unlessSilent(this.#reader?.read(), this.#abort))?.value;
    this.#pulling = null;
    this.ended = !chunk;
    if (!chunk) return;
    if (this.length + chunk.length > this.bytes.length) {
      const longer = new Uint8Array(Math.max(this.length + chunk.length, 2 * this.length));
      longer.set(this.bytes);
      this.bytes = longer;
    }
    this.bytes.set(chunk, this.length);
    this.length += chunk.length;
    this.#count(chunk.length);
  }
}

/** @template T @param {T} work @param {AbortController} abort stops the work */
async function unlessSilent(work, abort) {
  const timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
  }
}

export class Source {
  /** Infinite until the server tells it. */
  size = Infinity;
  bytesFetched = 0;
  /** @type {Download | null} */
  #whole = null;
  #url;

  /** @param {string} url */
  constructor(url) {
    this.#url = url;
  }

  /** The result is short only where the file ends. @param {Span} span @param {AbortSignal} signal */
  async read({ start, end }, signal) {
    const bytes = new Uint8Array(end - start);
    let length = 0;
    while (start + length < Math.min(end, this.size)) {
      const piece = await this.#persist(start + length, Math.min(end, this.size), signal);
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
    for (let failures = 0; ; failures++) {
      signal.throwIfAborted();
      try {
        return await (this.#whole ? this.#readWhole(this.#whole, start, end) : this.#request(start, end, signal));
      } catch (error) {
        if (signal.aborted || error instanceof Unavailable) throw error;
        if (failures === RETRY_DELAYS_MS.length) throw new Unavailable("the server is not answering");
        await new Promise((resolve) => setTimeout(resolve, RETRY_DELAYS_MS[failures]));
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

  /** @param {number} start @param {number} end @param {AbortSignal} signal */
  async #request(start, end, signal) {
    const abort = new AbortController();
    const stop = () => abort.abort();
    signal.addEventListener("abort", stop);
    // The browser's cache would take the ranges of one file in turn, instead of at once.
    const headers = { Range: `bytes=${start}-${end - 1}` };
    const response = await unlessSilent(fetch(this.#url, { headers, cache: "no-store", signal: abort.signal }), abort);
    if (response.status !== OK) return this.#readRange(response, abort, start, end);
    // The download of a whole file outlives the read that began it.
    signal.removeEventListener("abort", stop);
    if (this.#whole) stop();
    this.#whole ??= new Download(response, abort, (bytes) => (this.bytesFetched += bytes));
    return this.#readWhole(this.#whole, start, end);
  }

  /** @param {Response} response @param {AbortController} abort @param {number} start @param {number} end */
  async #readRange(response, abort, start, end) {
    const { status } = response;
    if (status === NOT_SATISFIABLE) return new Uint8Array();
    if (status === 404 || status === 410) throw new Unavailable("the file was not found");
    if (status >= 500) throw new Error("worth another try");
    if (status !== PARTIAL) throw new Unavailable(`the server answered with status ${status}`);
    // Another origin may keep this header from us.
    const range = /^bytes (\d+)-\d+\/(\d+|\*)$/.exec(response.headers.get("Content-Range") ?? "");
    if (range && Number(range[1]) !== start) throw new Unavailable("the server sent the wrong range");
    if (range && range[2] !== "*") this.size = Number(range[2]);
    // Asking for one byte more reads the answer to its end, which frees the connection for the next.
    const download = new Download(response, abort, (bytes) => (this.bytesFetched += bytes));
    const bytes = await download.read(0, end - start + 1);
    download.close();
    return bytes.subarray(0, end - start);
  }
}
