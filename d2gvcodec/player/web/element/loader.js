// Decides what to fetch and parse next.
//
// The GoPs near the play head are filled like vessels, lowest layer first. So a slow link leaves each with fewer
// layers, and play goes on as long as the first layer arrives in time.

import { framesOf, gopOf, headerSize, readHeader } from "../decoder/header.js";
import { Feed } from "./feed.js";
import { Fetcher } from "./fetcher.js";
import { Source } from "./source.js";

/** @import { Header } from "../decoder/header.js" */

const FIRST_BYTES = 256;
const SECONDS_AHEAD = 4;
const MOST_GOPS_AHEAD = 32;

export class Loader {
  /** The prefix that may be used. */
  budget = Infinity;
  /** @type {Map<number, Feed>} */
  #feeds = new Map();
  /** The feed whose packets the worker has. @type {Feed | null} */
  #parsing = null;
  #worker = new Worker(new URL("worker.js", import.meta.url), { type: "module" });
  #closing = new AbortController();
  #fetcher;

  /** @param {string} url @param {{changed(): void, failed(error: Error): void}} listener */
  constructor(url, listener) {
    this.source = new Source(url);
    this.#fetcher = new Fetcher(this.source, listener);
    this.#worker.onerror = () => listener.failed(new Error("the player's decoder could not be started"));
    this.#worker.onmessage = ({ data: { parsed, failure } }) => {
      if (!parsed) return listener.failed(new Error(failure));
      this.#parsing?.accept(parsed);
      this.#parsing = null;
      listener.changed();
    };
  }

  async readHeader() {
    const { signal } = this.#closing;
    const lead = await this.source.read({ start: 0, end: FIRST_BYTES }, signal);
    const end = headerSize(lead);
    return readHeader(end <= lead.length ? lead : await this.source.read({ start: 0, end }, signal));
  }

  close() {
    this.#closing.abort();
    this.#fetcher.want([]);
    this.source.close();
    this.#worker.terminate();
  }

  /** @param {number} gop */
  feed(gop) {
    return this.#feeds.get(gop);
  }

  /** @param {Header} header @param {number} position in frames @param {{playing: boolean, loop: boolean}} manner */
  plan(header, position, manner) {
    const held = Math.min(this.budget, this.source.size, header.wholeBytes);
    const plans = [...costsAround(header, position, manner)].map(([gop, cost]) => {
      const old = this.#feeds.get(gop);
      const feed = old && old.reach <= held ? old : new Feed(header, gop);
      feed.advance(this.#fetcher, held);
      return { feed, cost };
    });
    this.#feeds = new Map(plans.map(({ feed }) => [feed.gop, feed]));

    const needs = plans.flatMap(({ feed, cost }) => feed.needs.map((need) => ({ ...need, rank: cost * need.depth })));
    this.#fetcher.want(needs.sort((a, b) => a.rank - b.rank));

    const jobs = plans.filter(({ feed }) => feed.hasJob).sort((a, b) => a.cost * a.feed.depth - b.cost * b.feed.depth);
    if (jobs.length && !this.#parsing) this.#parse(header, jobs[0].feed);
  }

  /** @param {Header} header @param {Feed} feed */
  #parse({ width, height, fallback, codings }, feed) {
    this.#parsing = feed;
    /** @type {import("./worker.js").Job} */
    const job = {
      id: feed.id,
      live: [...this.#feeds.values()].map(({ id }) => id),
      picture: { width, height, fallback },
      frames: feed.scene.frames,
      syntax: codings[feed.gop].syntax,
      payloads: feed.job(),
    };
    this.#worker.postMessage(job);
  }
}

/**
 * The GoPs that are worth fetching, nearest first. One of twice the cost is filled half as deep.
 * @param {Header} header @param {number} position @param {{playing: boolean, loop: boolean}} manner
 */
function costsAround(header, position, { playing, loop }) {
  let gop = gopOf(header, Math.floor(position));
  if (!playing) return new Map([[gop, 1]]);
  const reach = (SECONDS_AHEAD * header.rate[0]) / header.rate[1];
  let distance = header.gopStarts[gop + 1] - position;
  // Detail is worth less the less of its GoP is left to be seen.
  const costs = new Map([[gop, framesOf(header, gop) / Math.max(distance, 1)]]);
  while (distance <= reach && costs.size <= MOST_GOPS_AHEAD && (loop || gop + 1 < header.gops)) {
    gop = (gop + 1) % header.gops;
    if (costs.has(gop)) break;
    costs.set(gop, 1 + (3 * distance) / reach);
    distance += framesOf(header, gop);
  }
  return costs;
}
