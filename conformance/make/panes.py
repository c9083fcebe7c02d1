"""Streams whose GoP has panes: valid ones, and ones with a packet that breaks a rule."""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

from conformance.make.constructed import HEIGHT, WIDTH, gop_of, scene_of
from conformance.make.vector import Vector
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.bitstream.packet.panes import join_panes
from d2gvcodec.bitstream.packet.reader import PANES
from d2gvcodec.bitstream.varint import varints
from d2gvcodec.cli.common import DAMAGED
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene.panes import Pane
from tests.scenes import in_stages
from tests.streams import Gop, stream_of

FRAMES = 4
GROUND = Pane(0, 0, WIDTH, HEIGHT, 0, FRAMES)
OVERLAPPING = (GROUND, Pane(5, 3, 21, 14, 0, FRAMES), Pane(14, 9, WIDTH, HEIGHT, 1, 3))
WITH_A_GAP = (GROUND._replace(top=2, right=25), Pane(9, 0, 30, 11, 1, FRAMES))


@cache
def packets_of(panes: tuple[Pane, ...]) -> tuple[bytes, ...]:
    """The second pane has a field. Each but the ground is missing from one packet."""
    parts = []
    for number, pane in enumerate(panes):
        width, height, frames = pane.scene_shape
        own = list(write_packets(*in_stages(number, scene_of(80 + number, frames, 30, (width, height)))))
        parts.append([*own[:number], b"", *own[number:]] if number else [*own, b""])
    return join_panes(panes, parts)


def stream(packets: Sequence[bytes], beta: float = 0.0, **format: Any) -> bytes:
    return stream_of([Gop(FRAMES, list(packets), syntax=PANES)], VideoFormat(WIDTH, HEIGHT, **format), beta)


def valid(panes: tuple[Pane, ...] = OVERLAPPING, **options: Any) -> bytes:
    return stream(packets_of(panes), **options)


def before_a_plain_gop() -> bytes:
    packets = packets_of(OVERLAPPING)
    plain = gop_of(*in_stages(0, scene_of(22, 2)))
    gops = [Gop(FRAMES, list(packets[: len(plain.packets)]), syntax=PANES), plain]
    return stream_of(gops, VideoFormat(WIDTH, HEIGHT))


def with_third(change: Callable[[bytes], bytes]) -> bytes:
    packets = packets_of(OVERLAPPING)
    return stream([*packets[:2], change(packets[2]), *packets[3:]])


def with_a_bad_part() -> bytes:
    """The ground's part is valid, and must not count."""
    ground = write_packets(*in_stages(0, scene_of(80, FRAMES, 30)))[2]
    return with_third(lambda _: varints(0b11, len(ground)) + ground + b"\x00" * 9)


INVALID: dict[str, tuple[str, Callable[[], bytes]]] = {
    "varint": ("A number that the packet's end cuts", partial(with_third, lambda _: b"\x81")),
    "nobody": ("A packet for no pane", partial(with_third, lambda packet: b"\0" + packet[1:])),
    "size": ("A part that leaves nothing for the last", partial(with_third, lambda _: varints(0b11, 2) + b"ab")),
    "part": ("An invalid part after a valid one", with_a_bad_part),
    "ground": ("A ground that ends early", partial(valid, (GROUND._replace(end=2), OVERLAPPING[1]))),
    "cover": ("Panes that cover the picture five times", partial(valid, (GROUND,) * 5)),
}
VECTORS = [
    Vector("v2-panes", "Panes that overlap, come and go, then a GoP with none", before_a_plain_gop),
    Vector("v2-panes-gap", "Panes that leave some of the picture bare", partial(valid, WITH_A_GAP, chroma="411")),
    Vector("v2-panes-larger", "Seams within samples, and times between frames", valid, "--size 45x31 --fps 60"),
    Vector("v2-panes-smaller", "Panes through the sharp filter", partial(valid, depth=10), "--size 13x17"),
    Vector(
        "v2-panes-grouped",
        "Grouping and top-K in each pane",
        partial(valid, beta=0.8),
        "--scale 0.5 --keep-primitives 0.7",
    ),
    *(Vector(f"v2-invalid-panes-{name}", *rest, status=DAMAGED) for name, rest in INVALID.items()),
]
