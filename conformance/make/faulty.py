"""Streams that are damaged, that hold an invalid packet, or that must be refused."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from conformance.make.constructed import HEIGHT, WIDTH, in_parts, scene_of, stream, three_gops, with_header
from conformance.make.vector import Vector
from d2gvcodec.bitstream.checksum import seal
from d2gvcodec.bitstream.header import header_size
from d2gvcodec.bitstream.packet import layer, preamble, write_packets
from d2gvcodec.bitstream.packet.coder import Coder
from d2gvcodec.cli.common import DAMAGED, FAILED
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Sheet
from tests.streams import Gop, changed, reader_of, stream_of


def unchecked(scene: Scene, layers: list[Layer | None]) -> bytes:
    """A stream that breaks one rule and no other, so that a decoder which lacks that check draws something."""
    with ExitStack() as stack:
        for module in (layer, preamble):
            stack.enter_context(mock.patch.object(module, "require"))
        return stream(scene, layers)


def with_sheet(sheet: Sheet) -> bytes:
    return unchecked(on_sheet(sheet, Levels.zeros(0)), [Layer(np.arange(0))])


def too_bright() -> bytes:
    scene = replace(scene_of(52, 2), lighting=np.array([[65000, 9, 9, 9], [65536, 9, 9, 9]]))
    return unchecked(scene, in_parts(scene, 1))


def too_many_cells() -> bytes:
    scene = on_sheet(Sheet(0, 2, 512, 0, 0, 2, 2), blobs(1, 2, 512))
    with mock.patch.object(layer, "_choose_cell", return_value=2), mock.patch.object(layer, "require"):
        first, second = write_packets(scene, [Layer(np.arange(0)), Layer(np.arange(1))])
    return of_packets([first, second[:15]])  # 128 by 128 cells need 16 bytes


def blobs(number: int, frames: int, log_scale: int) -> Levels:
    """Round, at the canvas's corner, and alive throughout."""
    levels = Levels.zeros(number)
    levels.colour[:, 0] = (-1) ** np.arange(number)
    levels.scale[:] = log_scale // quantiser.scale_step(levels.strength, levels.kind)
    levels.length[:] = quantiser.SHORTER_LIVES[0, frames]
    return levels


def on_sheet(sheet: Sheet, levels: Levels) -> Scene:
    return replace(scene_of(50, 2, 0), sheets=(sheet,), meshes=(sheet.still_mesh(),), levels=levels)


def too_many_primitives() -> bytes:
    scene = on_sheet(Sheet(0, 2, 32, 0, 0, 2, 2), blobs(480, 2, 512))
    first, second = write_packets(scene, [Layer(np.arange(0)), Layer(np.arange(480))])
    return of_packets([first, second[:59]])  # 480 primitives need 60 bytes


def overdrawn() -> bytes:
    scene = replace(on_sheet(Sheet(0, 2, 128, 0, 0, 2, 2), blobs(1100, 2, 2304)), width=128, height=128)
    return stream(scene, [Layer(np.arange(1100))])


def of_packets(packets: list[bytes]) -> bytes:
    return stream_of([Gop(2, packets)], VideoFormat(WIDTH, HEIGHT))


def no_centre() -> bytes:
    """After it adds to the meshes, a packet puts a wide blob in a cell that lies between two levels of its centre."""
    scene, code_counts = scene_of(56, 2), layer._code_counts
    scene = replace(scene, levels=Levels.join([scene.levels, blobs(1, 2, 2048)]))

    def in_the_next_cell(coder: Coder, cells: np.ndarray, *rest: Any) -> np.ndarray:
        return code_counts(coder, cells + (len(cells) == 1), *rest)

    def within(coder: Coder, name: str, values: np.ndarray, first: np.ndarray, counts: np.ndarray) -> np.ndarray:
        return first + coder.channel.uniform(np.maximum(counts, 1), np.where(counts > 0, values - first, 0))

    with mock.patch.object(layer, "_code_counts", in_the_next_cell), mock.patch.object(Coder, "within", within):
        return stream(scene, [Layer(np.arange(len(scene) - 1)), Layer(np.array([len(scene) - 1]), scene.meshes)])


def past_the_total() -> bytes:
    scene = scene_of(58, 2)
    first, last = write_packets(scene, in_parts(scene, 2))
    return of_packets([first, b"\xff" * 8, last])


def flipped(place: Callable[..., int]) -> bytes:
    return changed(three_gops(), place(reader_of(three_gops())))


def with_version(version: int) -> bytes:
    data = three_gops()
    return seal(data[:4] + bytes([version]) + data[5 : header_size(data) - 2]) + data[header_size(data) :]


DAMAGE: list[tuple[str, str, Callable[[], bytes]]] = [
    ("damage-packet", "A changed bit in a packet", partial(flipped, lambda reader: reader.layers[1].packets_start + 3)),
    ("damage-index", "A changed bit in an index entry", partial(flipped, lambda reader: reader.layers[1].start)),
    ("damage-check-byte", "One in a check byte", partial(flipped, lambda reader: reader.layers[0].packets_start - 1)),
    ("damage-trailing", "Bytes after the stream's end", lambda: three_gops() + b"more"),
    ("invalid-quantile", "A quantile past the total", past_the_total),
    ("invalid-centre", "A cell with no level for a centre, after meshes to be undone", no_centre),
    ("invalid-lighting", "Lighting past its range", too_bright),
    ("invalid-span", "A sheet that ends after its GoP", partial(with_sheet, Sheet(1, 2, 16, 0, 0, 3, 3))),
    ("invalid-spacing", "A spacing of two pixels", partial(with_sheet, Sheet(0, 2, 2, 0, 0, 17, 13))),
    ("invalid-canvas", "A canvas past the limit", partial(with_sheet, Sheet(0, 2, 16384, 0, 0, 10, 2))),
    ("invalid-nodes", "More nodes than the limit", partial(with_sheet, Sheet(0, 2, 4, 0, 0, 1260, 1260))),
    ("invalid-cells", "More cells than a payload's bytes allow", too_many_cells),
    ("invalid-primitives", "More primitives than a payload's bytes allow", too_many_primitives),
]
REFUSALS: list[tuple[str, str, Callable[[], bytes]]] = [
    ("refuse-magic", "Another kind of file", lambda: b"RIFF" + three_gops()[4:]),
    ("refuse-version-3", "Version 3, with a right checksum", partial(with_version, 3)),
    ("refuse-checksum", "A changed bit in the header", partial(flipped, lambda reader: reader.header_bytes - 3)),
    (
        "refuse-short",
        "A prefix that lacks the header's last byte",
        lambda: three_gops()[: header_size(three_gops()) - 1],
    ),
    ("refuse-size", "A picture past the limit", lambda: with_header(three_gops(), format=VideoFormat(16385, 1))),
    ("refuse-area", "A frame that is covered 1100 times", overdrawn),
]
VECTORS = [
    *(Vector(*vector, status=DAMAGED) for vector in DAMAGE),
    *(Vector(*vector, status=FAILED) for vector in REFUSALS),
    Vector("refuse-budget", "A budget below the header", three_gops, "--bytes 20", FAILED),
]
