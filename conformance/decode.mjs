#!/usr/bin/env node
// The JavaScript decoder as a command. It shares no code with the Python decoder, and all of its own with the player.

import { createWriteStream, fstatSync, renameSync, rmSync, statSync } from "node:fs";
import { basename, dirname, join, parse } from "node:path";
import { Readable } from "node:stream";
import { pipeline } from "node:stream/promises";
import { Refusal } from "../d2gvcodec/player/web/decoder/errors.js";
import { HELP, parseOptions, UsageError } from "./node/options.mjs";
import { Output } from "./node/output.mjs";
import { Stream } from "./node/stream.mjs";
import { y4mOf } from "./node/y4m.mjs";

const [DONE, FAILED, WRONG_USAGE, DAMAGED] = [0, 1, 2, 3];
const STOPPED = { SIGINT: 130, SIGTERM: 143 };

class OutputError extends Error {}

/** Prints one line, whatever a file name in it holds. @param {string} message */
function say(message) {
  console.error(`decode.mjs: ${message.replace(/\p{Cc}/gu, (letter) => JSON.stringify(letter).slice(1, -1))}`);
}

/** The file gets its name only when it is whole. @param {Readable} data @param {string} path */
async function writeWhole(data, path) {
  const temporary = join(dirname(path), `.${basename(path).slice(0, 48)}.${process.pid}.part`);
  process.on("exit", () => rmSync(temporary, { force: true }));
  for (const [signal, status] of Object.entries(STOPPED)) process.on(signal, () => process.exit(status));
  await pipeline(data, createWriteStream(temporary, { flags: "wx" }));
  renameSync(temporary, path);
}

/** @param {Stream} stream @param {import("./node/options.mjs").Options} options */
async function writeVideo(stream, options) {
  const output = new Output(stream, options);
  const data = Readable.from(y4mOf(output), { highWaterMark: 1 });
  const { dir, name } = parse(options.input === "-" ? "stdin" : options.input);
  const path = options.output ?? join(dir, `${name}.${output.width}x${output.height}.y4m`);
  if (path === "-") return pipeline(data, process.stdout);
  const [existing, input] = [statSync(path, { throwIfNoEntry: false }), fstatSync(stream.file)];
  if (existing?.ino === input.ino && existing.dev === input.dev) throw new OutputError(`${path}: is the input`);
  if (existing && !existing.isFile()) throw new OutputError(`${path}: is not an ordinary file`);
  if (existing && !options.overwrite) throw new OutputError(`${path}: exists already; -y overwrites it`);
  return writeWhole(data, path);
}

/** @param {import("./node/options.mjs").Options} options */
async function decode(options) {
  try {
    const stream = new Stream(options);
    if (options.symbols) for (let gop = 0; gop < stream.header.gops; gop++) stream.readGop(gop, console.log);
    else if (options.sound) for (const line of stream.soundDigest()) console.log(line);
    else await writeVideo(stream, options);
    for (const line of stream.damage) say(`warning: ${options.input}: ${line}`);
    return stream.damage.size ? DAMAGED : DONE;
  } catch (error) {
    if (error instanceof Refusal) error.message = `${options.input}: ${error.message}`;
    throw error;
  }
}

try {
  const options = parseOptions(process.argv.slice(2));
  if (options) process.exitCode = await decode(options);
  else console.log(HELP);
} catch (error) {
  const { code, message } = /** @type {NodeJS.ErrnoException} */ (error);
  if (code !== "EPIPE") {
    say(error instanceof UsageError ? `${message}; see --help` : message);
    process.exitCode = error instanceof UsageError ? WRONG_USAGE : FAILED;
  }
}
