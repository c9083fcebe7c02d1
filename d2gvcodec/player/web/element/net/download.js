// The body of one answer from a web server.

const SILENCE_MS = 15000;

/** It is read on demand. */
export class Download {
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
export async function unlessSilent(work, abort) {
  const timer = setTimeout(() => abort.abort(), SILENCE_MS);
  try {
    return await work;
  } finally {
    clearTimeout(timer);
  }
}
