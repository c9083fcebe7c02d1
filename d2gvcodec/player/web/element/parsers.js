// The workers that parse packets. A GoP stays with one, since its packets are read in turn; several GoPs go at once.

import { clamp } from "../decoder/notation.js";

/**
 * @import { Feed } from "./feed.js"
 * @typedef {{worker: Worker, feeds: Feed[], parsing: Feed | null}} Parser
 */

const MOST_WORKERS = 4;

export class Parsers {
  /** @type {Parser[]} */
  #parsers = [];
  #most = clamp((navigator.hardwareConcurrency || 2) - 1, 1, MOST_WORKERS);
  #listener;

  /** @param {import("./net/fetcher.js").Listener} listener */
  constructor(listener) {
    this.#listener = listener;
    this.#start(); // it loads while the header does
  }

  /** Gives each idle worker its most urgent job. @param {Feed[]} feeds all that are still needed, most urgent first */
  work(feeds) {
    for (const parser of this.#parsers) parser.feeds = parser.feeds.filter((feed) => feeds.includes(feed));
    for (const feed of feeds.filter(({ hasJob }) => hasJob)) {
      const parser = this.#parsers.find((each) => each.feeds.includes(feed)) ?? this.#assign(feed);
      if (parser.parsing) continue;
      parser.parsing = feed;
      parser.worker.postMessage({ ...feed.job(), live: parser.feeds.map(({ id }) => id) });
    }
  }

  close() {
    for (const { worker } of this.#parsers) worker.terminate();
  }

  /** @param {Feed} feed */
  #assign(feed) {
    const load = (/** @type {Parser} */ { feeds }) => feeds.filter(({ settled }) => !settled).length;
    const freest = this.#parsers.reduce((a, b) => (load(b) < load(a) ? b : a));
    const parser = load(freest) > 0 && this.#parsers.length < this.#most ? this.#start() : freest;
    parser.feeds.push(feed);
    return parser;
  }

  #start() {
    const worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
    /** @type {Parser} */
    const parser = { worker, feeds: [], parsing: null };
    worker.onerror = () => this.#listener.failed(new Error("the player's decoder could not be started"));
    worker.onmessage = ({ data: { parsed, failure } }) => {
      if (!parsed) return this.#listener.failed(new Error(failure));
      parser.parsing?.accept(parsed);
      parser.parsing = null;
      this.#listener.changed();
    };
    this.#parsers.push(parser);
    return parser;
  }
}
