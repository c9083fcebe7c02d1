"""What each layer of a GoP is worth, found by decoding its packets as a decoder would."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from d2gvcodec.bitstream.packet import SYNTAX, SceneReader
from d2gvcodec.picture import Frame, mean_colours
from d2gvcodec.render import open_renderer
from d2gvcodec.scene import Scene
from d2gvcodec.train.team import Team


@dataclass(frozen=True, eq=False)
class EncodedGop:
    frames: int
    packets: tuple[bytes, ...]  # one for each layer; empty where the GoP has nothing in it
    errors: np.ndarray  # (layers, 3) summed squared error of Y, Cb and Cr after each layer
    mean: tuple[float, float, float]  # on the 8-bit scale
    primitives: int
    small_errors: np.ndarray | None = None  # (scales, layers, 3): see CodedGop


def from_packets(packets: Sequence[bytes], frames: list[Frame]) -> EncodedGop:
    with Team(1) as team:
        return measure(packets, frames, team)


def scenes_by_layer(packets: Sequence[bytes], width: int, height: int, frames: int) -> Iterator[Scene]:
    """The scene after each layer."""
    reader = SceneReader(width, height, frames, SYNTAX)
    for packet in packets:
        if packet:
            reader.read(packet)
        yield reader.scene()


def measure(packets: Sequence[bytes], frames: list[Frame], team: Team) -> EncodedGop:
    format, errors = frames[0].format, np.zeros((len(packets), 3))
    for layer, scene in enumerate(scenes_by_layer(packets, format.width, format.height, len(frames))):
        errors[layer] = _squared_errors(scene, frames, team) if packets[layer] else errors[layer - 1]
    mean = mean_colours(frames).mean(0)
    return EncodedGop(len(frames), tuple(packets), errors, tuple(mean.tolist()), len(scene))


def _squared_errors(scene: Scene, frames: list[Frame], team: Team) -> np.ndarray:
    painter, errors = open_renderer("cpu").prepare(scene, frames[0].format), np.zeros((len(frames), 3))

    def measure_frame(index: int) -> None:
        for channel, planes in enumerate(zip(painter.paint(index).planes, frames[index].planes, strict=True)):
            errors[index, channel] = round(cv2.norm(*planes, cv2.NORM_L2SQR))

    team.run(measure_frame, range(len(frames)))
    return errors.sum(0)
