// Decides what to fetch and parse next.
//
// The GoPs near the play head are filled like vessels, lowest layer first, and the sound ranks with the lowest. So a
// slow link leaves each GoP with fewer layers, and play goes on as long as those two arrive in time.

import { framesOf, gopOf, headerSize, readHeader } from "../decoder/header.js";
import { Feed } from "./feed.js";
import { Fetcher } from "./net/fetcher.js";
import { Source } from "./net/source.js";
import { Parsers } from "./parsers.js";

/**
 * @import { Header } from "../decoder/header.js"
 *
 * @typedef {object} Wish
 * @property {number} position of the play head, in frames
 * @property {number} speed 0 if paused
 * @property {boolean} loop
 * @property {number} budget the prefix that may be used
 * @property {number} layers that are wanted of each GoP
 * @property {{gop: number, layers: number} | null} preview another GoP that is wanted
 * @property {import("./sound/soundtrack.js").Soundtrack | null} sound
 */

const FIRST_BYTES = 256;
const SECONDS_AHEAD = 4;
const SOUND_SECONDS_WHEN_PAUSED = 0.5;
const SOUND_DUE_SECONDS = 2;
const MOST_GOPS_AHEAD = 32;
/** What is this far ahead is filled a quarter as deep as what is at the play head. @param {number} share of the reach */
const costAt = (share) => 1 + 3 * share;

export class Loader {
  /** @type {Map<number, Feed>} */
  feeds = new Map();
  #closing = new AbortController();
  #fetcher;
  #parsers;

  /** @param {string} url @param {RequestCredentials} credentials @param {import("./net/fetcher.js").Listener} listener */
  constructor(url, credentials, listener) {
    this.source = new Source(url, credentials);
    this.#fetcher = new Fetcher(this.source, listener);
    this.#parsers = new Parsers(listener);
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
    this.#parsers.close();
  }

  /** @param {Header} header @param {Wish} wish */
  plan(header, wish) {
    const held = Math.min(wish.budget, this.source.size, header.wholeBytes);
    const wanted = [...costsAround(header, wish)].map(([gop, cost]) => ({ gop, cost, layers: wish.layers }));
    const { preview } = wish;
    if (preview && wanted.every(({ gop }) => gop !== preview.gop)) wanted.push({ ...preview, cost: 1 });
    const plans = wanted.map(({ gop, cost, layers }) => {
      const old = this.feeds.get(gop);
      const feed = old && old.reach <= held ? old : new Feed(header, gop);
      feed.advance(this.#fetcher, held, layers);
      return { feed, cost };
    });
    this.feeds = new Map(plans.map(({ feed }) => [feed.gop, feed]));

    const needs = plans.flatMap(({ feed, cost }) =>
      feed.needs.map((need, at) => ({
        ...need,
        rank: cost * need.depth,
        due: !!wish.sound && !feed.ready && at === 0,
      })),
    );
    this.#fetcher.want([...needs, ...this.#soundNeeds(header, wish, held)].sort((a, b) => a.rank - b.rank));
    this.#parsers.work(plans.sort((a, b) => a.cost * a.feed.depth - b.cost * b.feed.depth).map(({ feed }) => feed));
  }

  /** @param {Header} header @param {Wish} wish @param {number} held */
  #soundNeeds(header, { sound, position, speed, loop }, held) {
    const seconds = (position * header.rate[1]) / header.rate[0];
    const reach = speed ? SECONDS_AHEAD * Math.max(speed, 1) : SOUND_SECONDS_WHEN_PAUSED;
    const depth = header.layers[0]?.end ?? 1;
    const needs = sound?.advance(this.#fetcher, held, seconds, reach, loop && speed > 0) ?? [];
    const soon = SOUND_DUE_SECONDS * Math.max(speed, 1);
    return needs.map((need) => ({ ...need, rank: costAt(need.distance / reach) * depth, due: need.distance < soon }));
  }
}

/**
 * The GoPs that are worth fetching, nearest first. One of twice the cost is filled half as deep.
 * @param {Header} header @param {Wish} wish
 */
function costsAround(header, { position, speed, loop }) {
  let gop = gopOf(header, Math.floor(position));
  if (!speed) return new Map([[gop, 1]]);
  const reach = (SECONDS_AHEAD * Math.max(speed, 1) * header.rate[0]) / header.rate[1];
  let distance = header.gopStarts[gop + 1] - position;
  // Detail is worth less the less of its GoP is left to be seen.
  const costs = new Map([[gop, framesOf(header, gop) / Math.max(distance, 1)]]);
  while (distance <= reach && costs.size <= MOST_GOPS_AHEAD && (loop || gop + 1 < header.gops)) {
    gop = (gop + 1) % header.gops;
    if (costs.has(gop)) break;
    costs.set(gop, costAt(distance / reach));
    distance += framesOf(header, gop);
  }
  return costs;
}
