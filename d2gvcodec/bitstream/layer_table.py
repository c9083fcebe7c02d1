"""The header's table of layers: each one's size and quality, and how many of them a small picture needs."""

from collections.abc import Sequence
from dataclasses import dataclass

from d2gvcodec.bitstream.bits import BitReader, BitWriter
from d2gvcodec.bitstream.varint import FieldReader, in_range, unzigzag, varints

MAX_LAYERS = 64
MAX_LAYER_BYTES = 1 << 44
MAX_PSNR = 100  # dB
PSNR_STEPS = 20  # in one dB
ENOUGH_SCALES = (1.5, 2, 3, 4, 6, 8, 12, 16)  # the coded size over the picture's, for each entry of `enough`

_FIRST_SIZE_BITS = 8  # what the first layer's size is expected to need
_PSNR_BITS = 11
_ENOUGH_BITS = 6


@dataclass(frozen=True)
class LayerEntry:
    packet_bytes: int  # of all its packets, checksums included
    psnr: float  # dB, of the whole video decoded up to this layer's end


def write_layer_table(layers: Sequence[LayerEntry], enough: Sequence[int]) -> bytes:
    table, size_bits, psnr, step = BitWriter(), _FIRST_SIZE_BITS, 0, 0
    for number, layer in enumerate(layers):
        table.golomb(0, layer.packet_bytes.bit_length() - size_bits)
        size_bits = layer.packet_bytes.bit_length()
        table.bits(max(size_bits - 1, 0), layer.packet_bytes)
        before, psnr = psnr, round(layer.psnr * PSNR_STEPS)
        if number:
            table.golomb(1, psnr - before - step)
            step = psnr - before
        else:
            table.bits(_PSNR_BITS, psnr)
    for count in enough:
        table.bits(_ENOUGH_BITS, count - 1)
    return varints(len(layers)) + table.padded()


def read_layer_table(fields: FieldReader, has_enough: bool) -> tuple[tuple[LayerEntry, ...], tuple[int, ...]]:
    count = fields.varint("number of layers", 0, MAX_LAYERS)
    table, layers, size_bits, psnr, step = BitReader(fields, "layer table"), [], _FIRST_SIZE_BITS, 0, 0
    for number in range(count):
        size_bits = in_range("layer size's number of bits", size_bits + table.golomb(0), 1, 45)
        packet_bytes = in_range("layer size", 1 << size_bits - 1 | table.bits(size_bits - 1), 1, MAX_LAYER_BYTES)
        step += table.golomb(1) if number else 0
        psnr = _checked_psnr(psnr + step if number else table.bits(_PSNR_BITS))
        layers.append(LayerEntry(packet_bytes, psnr / PSNR_STEPS))
    counts = [table.bits(_ENOUGH_BITS) + 1 for _ in ENOUGH_SCALES] if has_enough else []
    return tuple(layers), tuple(in_range("number of layers that is enough", each, 1, count) for each in counts)


def read_version_1_layer_table(fields: FieldReader) -> tuple[LayerEntry, ...]:
    layers, psnr = [], 0
    for _ in range(fields.varint("number of layers", 0, MAX_LAYERS)):
        packet_bytes = fields.varint("layer size", 1, MAX_LAYER_BYTES)
        psnr = _checked_psnr(psnr + unzigzag(fields.varint("PSNR step")))
        layers.append(LayerEntry(packet_bytes, psnr / PSNR_STEPS))
    return tuple(layers)


def _checked_psnr(code: int) -> int:
    return in_range("PSNR code", code, 0, MAX_PSNR * PSNR_STEPS)
