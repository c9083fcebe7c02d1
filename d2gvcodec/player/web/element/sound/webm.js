// Opus packets as WebM, the form in which Media Source Extensions take them. The ids are Matroska's (RFC 9559).

import { opusHead, PACKET_SAMPLES, PRE_ROLL, SAMPLE_RATE } from "../../decoder/sound.js";

/** @import { Sound } from "../../decoder/sound.js" */

export const MEDIA_TYPE = 'audio/webm; codecs="opus"';
const PACKET_MS = (1000 * PACKET_SAMPLES) / SAMPLE_RATE;
const NANOSECONDS_IN_A_MS = 1e6;
const [TRACK, AUDIO, KEYFRAME] = [1, 2, 0x80];
const ID = {
  EBML: 0x1a45dfa3,
  DocType: 0x4282,
  DocTypeVersion: 0x4287,
  DocTypeReadVersion: 0x4285,
  Segment: 0x18538067,
  Info: 0x1549a966,
  TimestampScale: 0x2ad7b1,
  Tracks: 0x1654ae6b,
  TrackEntry: 0xae,
  TrackNumber: 0xd7,
  TrackUID: 0x73c5,
  TrackType: 0x83,
  DefaultDuration: 0x23e383,
  CodecID: 0x86,
  CodecPrivate: 0x63a2,
  CodecDelay: 0x56aa,
  SeekPreRoll: 0x56bb,
  Audio: 0xe1,
  SamplingFrequency: 0xb5,
  Channels: 0x9f,
  Cluster: 0x1f43b675,
  Timestamp: 0xe7,
  SimpleBlock: 0xa3,
};
const UNKNOWN_SIZE = [0x01, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff, 0xff];
/** 20 ms of silence in one stream: the table of contents, and a frame of two bytes. */
const [SILENT_TOC, ...SILENT_FRAME] = [0xf8, 0xff, 0xfe];

/** Highest byte first, in as few as it takes. @param {number} value @returns {number[]} */
const uint = (value) => (value < 256 ? [value] : [...uint(Math.floor(value / 256)), value % 256]);
/** @param {string} letters */
const text = (letters) => new TextEncoder().encode(letters);

/** @param {number} value */
function float(value) {
  const bytes = new Uint8Array(8);
  new DataView(bytes.buffer).setFloat64(0, value);
  return bytes;
}

/** @param {ArrayLike<number>[]} parts */
function join(parts) {
  const bytes = new Uint8Array(parts.reduce((sum, { length }) => sum + length, 0));
  let at = 0;
  for (const part of parts) {
    bytes.set(part, at);
    at += part.length;
  }
  return bytes;
}

/** The size always takes four bytes. @param {number} id @param {ArrayLike<number>[]} parts */
function element(id, ...parts) {
  return join([uint(id), uint(2 ** 28 + parts.reduce((sum, { length }) => sum + length, 0)), ...parts]);
}

/** What comes before the first cluster. @param {Sound} sound */
export function opening(sound) {
  const track = element(
    ID.TrackEntry,
    element(ID.TrackNumber, [TRACK]),
    element(ID.TrackUID, [TRACK]),
    element(ID.TrackType, [AUDIO]),
    element(ID.DefaultDuration, uint(PACKET_MS * NANOSECONDS_IN_A_MS)),
    element(ID.CodecID, text("A_OPUS")),
    element(ID.CodecPrivate, opusHead(sound)),
    element(ID.CodecDelay, [0]),
    element(ID.SeekPreRoll, uint((1000 * PRE_ROLL * NANOSECONDS_IN_A_MS) / SAMPLE_RATE)),
    element(ID.Audio, element(ID.SamplingFrequency, float(SAMPLE_RATE)), element(ID.Channels, [sound.channels])),
  );
  const versions = [element(ID.DocTypeVersion, [4]), element(ID.DocTypeReadVersion, [2])];
  return join([
    element(ID.EBML, element(ID.DocType, text("webm")), ...versions),
    uint(ID.Segment),
    UNKNOWN_SIZE,
    element(ID.Info, element(ID.TimestampScale, uint(NANOSECONDS_IN_A_MS))),
    element(ID.Tracks, track),
  ]);
}

/** @param {Uint8Array[]} packets @param {number} before how many packets come between time 0 and these */
export function cluster(packets, before) {
  const blocks = packets.map((packet, i) => {
    const offset = i * PACKET_MS;
    return element(ID.SimpleBlock, [0x80 | TRACK, offset >> 8, offset & 255, KEYFRAME], packet);
  });
  return element(ID.Cluster, element(ID.Timestamp, uint(before * PACKET_MS)), ...blocks);
}

/** Each stream but the last states its frame's size: RFC 6716, appendix B. @param {Sound} sound */
export function silentPacket({ mapping: [streams = 1] }) {
  const sized = [SILENT_TOC, SILENT_FRAME.length, ...SILENT_FRAME];
  return join([...Array(streams - 1).fill(sized), [SILENT_TOC, ...SILENT_FRAME]]);
}
