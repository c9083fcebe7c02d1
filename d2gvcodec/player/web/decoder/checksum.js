// Sealed blocks: spec/container.md, section 2.

const LARGEST_SHORT_BLOCK = 4096;

/** @param {(crc: number) => number} shift @param {number} place of the byte in the register */
function tableOf(shift, place) {
  return Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte << place;
    for (let bit = 0; bit < 8; bit++) crc = shift(crc);
    return crc;
  });
}

const TABLE_16 = tableOf((crc) => ((crc << 1) ^ (crc & 0x8000 ? 0x1021 : 0)) & 0xffff, 8);
const TABLE_32 = tableOf((crc) => (crc >>> 1) ^ (crc & 1 ? 0xedb88320 : 0), 0);

/** @param {Uint8Array} bytes @param {number} crc of the bytes before them */
function crc16(bytes, crc = 0xffff) {
  for (let i = 0; i < bytes.length; i++) crc = ((crc << 8) & 0xffff) ^ TABLE_16[(crc >> 8) ^ bytes[i]];
  return crc;
}

/** @param {Uint8Array} bytes @param {number} crc of the bytes before them */
export function crc32(bytes, crc = 0) {
  crc = ~crc;
  for (let i = 0; i < bytes.length; i++) crc = (crc >>> 8) ^ TABLE_32[(crc ^ bytes[i]) & 255];
  return ~crc >>> 0;
}

/** An unsigned integer, lowest byte first. @param {Uint8Array} bytes */
export function uint(bytes) {
  return bytes.reduceRight((value, byte) => value * 256 + byte, 0);
}

/** @param {number} payloadSize */
export function sealedSize(payloadSize) {
  return payloadSize + (payloadSize + 2 <= LARGEST_SHORT_BLOCK ? 2 : 4);
}

/** The payload, or null if the block is not intact. @param {Uint8Array} block @param {Uint8Array} label */
export function unseal(block, label = new Uint8Array()) {
  if (block.length < 3) return null;
  const [crc, size] = block.length <= LARGEST_SHORT_BLOCK ? [crc16, 2] : [crc32, 4];
  const payload = block.subarray(0, -size);
  return crc(payload, crc(label)) === uint(block.subarray(-size)) ? payload : null;
}
