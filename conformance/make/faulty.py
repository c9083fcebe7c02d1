"""Streams that hold an invalid packet, or that must be refused."""

from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import replace
from functools import partial
from typing import Any
from unittest import mock

import numpy as np

from conformance.make.constructed import HEIGHT, WIDTH, in_parts, scene_of, three_gops
from conformance.make.vector import Vector
from d2gvcodec.bitstream.checksum import seal
from d2gvcodec.bitstream.header import header_size
from d2gvcodec.bitstream.packet import channel, corrections, meshes, places, preamble, syntax, traits, write_packets
from d2gvcodec.bitstream.packet.contents import CORRECTION_INTS, Contents
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.writer import arrange, choose_grain
from d2gvcodec.cli.common import DAMAGED, FAILED
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.order import FORMS, Layer
from d2gvcodec.scene.primitives import EDGE
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import STEP_INDICES, Sheet
from tests.streams import Gop, stream_of

NO_ROWS = np.arange(0)


def of_packets(packets: list[bytes]) -> bytes:
    return stream_of([Gop(2, packets)], VideoFormat(WIDTH, HEIGHT))


def contents_of(scene: Scene, layers: list[Layer | None]) -> list[Contents]:
    return [contents for contents in arrange(scene, layers, choose_grain(scene)) if contents]


def unchecked(scene: Scene, packets: list[Contents], grain: int = 0) -> bytes:
    """A stream that breaks one rule and no other, so that a decoder which lacks that check draws something."""
    with ExitStack() as stack:
        for module in (channel, corrections, meshes, places, preamble, syntax, traits):
            stack.enter_context(mock.patch.object(module, "require"))
        writer = syntax.Syntax(priors(), scene, grain or choose_grain(scene))
        return of_packets([writer.write(contents) for contents in packets])


def blobs(number: int, log_scale: int, kind: int = 0) -> Levels:
    """Round, at the canvas's corner, and alive throughout."""
    levels = Levels.zeros(number)
    levels.colour[:, 0], levels.kind[:] = 1, kind
    levels.scale[:] = log_scale // quantiser.scale_step(levels.strength, levels.kind)
    levels.length[:] = quantiser.SHORTER_LIVES[0, 2]
    return levels


def on_sheet(sheet: Sheet, levels: Levels) -> Scene:
    return replace(scene_of(50, 2, 0), sheets=(sheet,), meshes=(sheet.still_mesh(),), levels=levels)


def with_sheet(sheet: Sheet, grain: int = 0) -> bytes:
    scene = on_sheet(sheet, Levels.zeros(0))
    return unchecked(scene, contents_of(scene, [Layer(NO_ROWS)]), grain)


def too_bright() -> bytes:
    scene = replace(scene_of(52, 2), lighting=np.array([[65000, 9, 9, 9], [65536, 9, 9, 9]]))
    return unchecked(scene, contents_of(scene, in_parts(scene, 1)))


def too_much_work() -> bytes:
    scene = on_sheet(Sheet(0, 2, 32, 0, 0, 2, 2), blobs(600, 2300))
    first, second = write_packets(scene, [Layer(NO_ROWS), Layer(np.arange(len(scene)))])
    assert second.endswith(b"\0")
    return of_packets([first, second[:-1]])


def second_packet(spoil: Callable[[Contents], Contents], log_scale: int = 512) -> bytes:
    """A sound packet, then a spoilt one that has the meshes and one edge."""
    scene = scene_of(56, 2)
    scene = replace(scene, levels=Levels.join([scene.levels, blobs(1, log_scale, EDGE)]))
    first, second = contents_of(
        scene, [Layer(np.arange(len(scene) - 1)), Layer(np.array([len(scene) - 1]), scene.meshes)]
    )
    return unchecked(scene, [first, spoil(second)])


def with_head(**changes: Any) -> bytes:
    return second_packet(lambda packet: packet._replace(head=packet.head._replace(**changes)))


def with_part(**changes: Any) -> bytes:
    return second_packet(lambda packet: packet._replace(**changes))


def no_centre() -> bytes:
    """A wide edge in a leaf that lies between two levels of its centre."""
    return second_packet(
        lambda packet: packet._replace(head=packet.head._replace(leaf=4), places=packet.places + 16), 2048
    )


def with_steps(step: int) -> bytes:
    return second_packet(lambda packet: packet._replace(steps=[step * (each > 0) for each in packet.steps]))


def with_node(level: int, halvings: int) -> bytes:
    """One node has this level, and then its tier's step is halved."""
    scene = on_sheet(Sheet(0, 2, 32, 0, 0, 2, 2), blobs(1, 1024))
    (first,) = contents_of(scene, in_parts(scene, 1))
    nodes, steps = first.nodes.copy(), [0, 9]
    nodes[-1, 0] = level
    second = first._replace(levels=first.levels[:0], steps=[0, 9 - 4 * halvings], nodes=nodes << halvings)
    return unchecked(scene, [first._replace(steps=steps, nodes=nodes), second])


def with_version(version: int) -> bytes:
    data = three_gops()
    return seal(data[:4] + bytes([version]) + data[5 : header_size(data) - 2]) + data[header_size(data) :]


INVALID: dict[str, tuple[str, Callable[[], bytes]]] = {
    "lighting": ("Lighting past its range", too_bright),
    "span": ("A sheet that ends after its GoP", partial(with_sheet, Sheet(1, 2, 16, 0, 0, 3, 3))),
    "spacing": ("A spacing of two pixels", partial(with_sheet, Sheet(0, 2, 2, 0, 0, 17, 13))),
    "canvas": ("A canvas past the limit", partial(with_sheet, Sheet(0, 2, 16384, 0, 0, 10, 2))),
    "nodes": ("More nodes than the limit", partial(with_sheet, Sheet(0, 2, 4, 0, 0, 1260, 1260))),
    "grain": ("More grains than the limit", partial(with_sheet, Sheet(0, 2, 1024, 0, 0, 3, 2), 1)),
    "work": ("A payload that is one byte too short for its work", too_much_work),
    "fineness": ("A fineness past its range", partial(with_part, fineness=quantiser.MOST_FINENESS + 1)),
    "strength": ("A strength past its range, in the head", partial(with_head, most_strength=quantiser.STRENGTHS)),
    "form": ("A form past its range, in the head", partial(with_head, most_form=FORMS)),
    "amount": ("An amount past its range", partial(with_head, amount=places.MOST_AMOUNT + 1)),
    "scale": ("A kind that the range of forms lacks", partial(with_head, least_form=12, most_form=12)),
    "centre": ("A leaf with no level for a centre", no_centre),
    "step": ("A mesh's step past its range", partial(with_steps, STEP_INDICES)),
    "node": ("A node past its range", partial(with_node, -32768, 0)),
    "halving": ("A step that is halved until a node is past its range", partial(with_node, 16384, 1)),
    "correction": (
        "An empty correction, after primitives and meshes to be undone",
        partial(with_part, corrections=np.zeros((1, CORRECTION_INTS), np.int32)),
    ),
}
VECTORS = [
    *(Vector(f"v2-invalid-{name}", *rest, status=DAMAGED) for name, rest in INVALID.items()),
    Vector("refuse-version-3", "Version 3, with a right checksum", partial(with_version, 3), status=FAILED),
]
