// The command line of decode.mjs.

import { parseArgs } from "node:util";
import { Fraction } from "./fraction.mjs";

/** @typedef {NonNullable<ReturnType<typeof parseOptions>>} Options */

export const HELP = `Usage: node decode.mjs INPUT [-o OUT.y4m] [options]

Decodes a .d2gv file, or - for standard input, to Y4M. The options are those of d2gv-decode.

  -o OUT                 A .y4m file, or - for standard output. The default is NAME.WxH.y4m.
  -y                     Overwrite an existing output.
  --scale R, --size WxH  Divide each side by R, or draw at this size.
  --keep F, --bytes N    Use the first share F of the bytes, or the first N.
  --bitrate RATE         Use as many bytes as this rate allows, such as 500k.
  --keep-primitives F    Draw the first share F of each GoP's primitives.
  --fps RATE             Draw at this rate, such as 50 or 60000/1001.
  --skip N, --frames N   Leave out the first N frames; write at most N.
  --symbols              Print the digest of the stream's symbols, and draw nothing.
  --sound                Likewise, of its sound.
  -q, --threads N, --device auto|cpu
                         Accepted, with no effect.

Exit status: 0 done, 1 failed, 2 wrong usage, 3 done in spite of damage.`;

export class UsageError extends Error {}

const TEXT = /** @type {const} */ ({ type: "string" });
const FLAGS = /** @type {const} */ ({
  output: { type: "string", short: "o" },
  overwrite: { type: "boolean", short: "y" },
  quiet: { type: "boolean", short: "q" },
  help: { type: "boolean", short: "h" },
  symbols: { type: "boolean" },
  sound: { type: "boolean" },
  scale: TEXT,
  size: TEXT,
  keep: TEXT,
  bytes: TEXT,
  bitrate: TEXT,
  "keep-primitives": TEXT,
  fps: TEXT,
  skip: TEXT,
  frames: TEXT,
  threads: TEXT,
  device: TEXT,
});
const EXCLUSIVE = [
  ["scale", "size"],
  ["keep", "bytes", "bitrate", "keep-primitives"],
];

// Each of these gives null for a text that it cannot use.

/** @param {number} low @param {number} high */
const between = (low, high) => (/** @type {string} */ text) => {
  const value = Fraction.parse(text);
  return value && value.toNumber() >= low && value.toNumber() <= high ? value : null;
};
const positive = between(Number.MIN_VALUE, Number.MAX_VALUE);
const share = between(Number.MIN_VALUE, 1);

/** @param {number} least */
const integer = (least) => (/** @type {string} */ text) => (/^\d+$/.test(text) && +text >= least ? +text : null);

/** @param {string} text */
const size = (text) => /^(\d+)x(\d+)$/i.exec(text)?.slice(1).map(Number) ?? null;

/** @param {string} text */
function bitrate(text) {
  const [, digits, prefix] = /^(.*?)([kmg]?)$/is.exec(text) ?? [];
  return positive(digits)?.times(prefix ? 1000 ** (1 + "kmg".indexOf(prefix.toLowerCase())) : 1) ?? null;
}

/** @param {string[]} args */
function split(args) {
  try {
    return parseArgs({ args, options: FLAGS, allowPositionals: true });
  } catch (error) {
    throw new UsageError(/** @type {Error} */ (error).message.split(/\.\s/)[0]);
  }
}

/** Null asks for the help. @param {string[]} args */
export function parseOptions(args) {
  const { values, positionals } = split(args);
  if (values.help) return null;
  if (positionals.length !== 1) throw new UsageError("name one input");
  for (const names of EXCLUSIVE) {
    const given = names.filter((name) => name in values);
    if (given.length > 1) throw new UsageError(`give only one of --${given.join(" and --")}`);
  }
  if (values.output !== undefined && !/^-$|\.y4m$/i.test(values.output)) {
    throw new UsageError("this decoder writes only Y4M, so -o must end in .y4m or be -");
  }

  /** @template T @param {keyof FLAGS} name @param {(text: string) => T | null} parse @param {string} wanted */
  function option(name, parse, wanted) {
    const text = values[name];
    if (typeof text !== "string") return null;
    const value = parse(text);
    if (value === null) throw new UsageError(`--${name} must be ${wanted}, not ${JSON.stringify(text)}`);
    return value;
  }
  option("threads", integer(1), "1 or more");
  option("device", (text) => /^(auto|cpu)$/.exec(text), "auto or cpu");
  return {
    input: positionals[0],
    output: values.output,
    overwrite: values.overwrite ?? false,
    symbols: values.symbols ?? false,
    sound: values.sound ?? false,
    scale: option("scale", positive, "a number above 0"),
    size: option("size", size, "a size such as 640x360"),
    keep: values.keep === "auto" ? undefined : option("keep", share, "auto, or above 0 and at most 1"),
    keepAuto: values.keep === "auto",
    bytes: option("bytes", integer(0), "a whole number"),
    bitrate: option("bitrate", bitrate, "a rate such as 500k"),
    keepPrimitives: option("keep-primitives", between(0, 1), "from 0 to 1") ?? new Fraction(1),
    fps: option("fps", between(0.001, 1000), "from 0.001 to 1000"),
    skip: option("skip", integer(0), "a whole number") ?? 0,
    frames: option("frames", integer(1), "1 or more") ?? Infinity,
  };
}
