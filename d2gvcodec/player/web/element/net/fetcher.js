// Fetches spans of a stream in order of need, with no more under way than the link delivers in about a second.

import { clamp } from "../../decoder/notation.js";

/**
 * @import { Span } from "../../decoder/layers.js"
 * @typedef {{changed(): void, failed(error: Error): void}} Listener
 * @typedef {{spans: Span[], size: number, abort: AbortController}} Request
 */

const MOST_REQUESTS = 6;
const PROMPT_MS = 1000;
const [LEAST_ALLOWANCE, FIRST_ALLOWANCE, MOST_ALLOWANCE] = [2 ** 10, 2 ** 12, 2 ** 22];
const LARGEST_JOIN = 2 ** 16;
const CACHE_BYTES = 2 ** 27;

/** @param {Span} span */
const keyOf = ({ start, end }) => `${start}-${end}`;

export class Fetcher {
  /** Oldest first. @type {Map<string, Uint8Array>} */
  #cache = new Map();
  #cachedBytes = 0;
  /** @type {Set<Request>} */
  #requests = new Set();
  /** The bytes that may be under way. It grows with each prompt answer, and halves with each late one. */
  #allowance = FIRST_ALLOWANCE;
  #source;
  #listener;

  /** @param {import("./source.js").Source} source @param {Listener} listener */
  constructor(source, listener) {
    this.#source = source;
    this.#listener = listener;
  }

  /** The bytes, if they have arrived. @param {Span} span */
  get(span) {
    return span.start === span.end ? new Uint8Array() : this.#cache.get(keyOf(span));
  }

  /**
   * Starts on the first of these, and drops requests for anything else. Requests share the link, so only another that
   * is `due` is started behind one that is.
   * @param {(Span & {due?: boolean})[]} spans most urgent first
   */
  want(spans) {
    const waiting = new Map(spans.map((span) => [keyOf(span), span]));
    let underWay = 0;
    for (const request of this.#requests) {
      if (request.spans.filter((span) => waiting.delete(keyOf(span))).length) {
        underWay += request.size;
      } else {
        request.abort.abort();
        this.#requests.delete(request);
      }
    }
    const due = new Set(spans.filter((span) => span.due).map(keyOf)); // a span may be listed twice
    const behind = due.size ? spans.slice(spans.findIndex((span) => span.due)) : [];
    for (const key of behind.map(keyOf)) if (!due.has(key)) waiting.delete(key);
    const byStart = new Map([...waiting.values()].map((span) => [span.start, span]));
    for (const [key, first] of waiting) {
      if (this.#requests.size >= MOST_REQUESTS) break;
      if (underWay > 0 && underWay + first.end - first.start > this.#allowance) break;
      waiting.delete(key);
      const joined = [first];
      const limit = first.start + Math.min(this.#allowance / 4, LARGEST_JOIN);
      for (let next = byStart.get(first.end); next && next.end <= limit; next = byStart.get(next.end)) {
        if (!waiting.delete(keyOf(next))) break;
        joined.push(next);
      }
      const request = {
        spans: joined,
        size: joined[joined.length - 1].end - first.start,
        abort: new AbortController(),
      };
      underWay += request.size;
      this.#send(request);
    }
  }

  /** @param {Request} request */
  async #send(request) {
    const { spans, size, abort } = request;
    const [origin, began] = [spans[0].start, performance.now()];
    this.#requests.add(request);
    try {
      const bytes = await this.#source.read({ start: origin, end: origin + size }, abort.signal);
      const allowance = performance.now() - began < PROMPT_MS ? this.#allowance + size : this.#allowance / 2;
      this.#allowance = clamp(allowance, LEAST_ALLOWANCE, MOST_ALLOWANCE);
      for (const span of spans) {
        if (span.end - origin <= bytes.length) this.#keep(span, bytes.slice(span.start - origin, span.end - origin));
      }
      this.#requests.delete(request);
      this.#listener.changed();
    } catch (error) {
      if (!abort.signal.aborted) this.#listener.failed(/** @type {Error} */ (error));
    }
  }

  /** @param {Span} span @param {Uint8Array} bytes */
  #keep(span, bytes) {
    if (this.get(span)) return;
    this.#cache.set(keyOf(span), bytes);
    this.#cachedBytes += bytes.length;
    for (const [key, old] of this.#cache) {
      if (this.#cachedBytes <= CACHE_BYTES) break;
      this.#cache.delete(key);
      this.#cachedBytes -= old.length;
    }
  }
}
