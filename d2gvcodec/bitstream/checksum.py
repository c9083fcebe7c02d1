"""Sealed blocks: a payload followed by its CRC, which is short where the block is small."""

import binascii

SMALL_BLOCK = 4096  # bytes; a block up to this size, CRC included, ends in a CRC-16


def crc_size(block_size: int) -> int:
    return 2 if block_size <= SMALL_BLOCK else 4


def sealed_size(payload_size: int) -> int:
    return payload_size + crc_size(payload_size + 2) if payload_size else 0


def seal(payload: bytes, label: bytes = b"") -> bytes:
    """The payload with its CRC. The label is checked but not stored, so a block is valid in one place only."""
    return payload + _crc(label + payload, sealed_size(len(payload)) - len(payload)) if payload else b""


def unseal(block: bytes, label: bytes = b"") -> bytes | None:
    """The payload of a block that is not empty, or None if the block is damaged."""
    size = crc_size(len(block))
    payload = block[:-size]
    return payload if payload and _crc(label + payload, size) == block[-size:] else None


def packet_label(gop: int, ordinal: int) -> bytes:
    """`ordinal` counts the GoP's earlier packets that are not empty, so none passes once another is missed."""
    return gop.to_bytes(4, "little") + bytes([ordinal])


def chunk_label(chunk: int) -> bytes:
    """For a chunk of sound. No packet has this ordinal."""
    return packet_label(chunk, 0xFF)


def _crc(data: bytes, size: int) -> bytes:
    return (binascii.crc_hqx(data, 0xFFFF) if size == 2 else binascii.crc32(data)).to_bytes(size, "little")
