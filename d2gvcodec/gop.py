"""One GoP, from frames to measured packets."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from d2gvcodec.bitstream.packet import SceneReader, write_packets
from d2gvcodec.picture import Frame, mean_colours
from d2gvcodec.render import open_renderer
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer, split_into_layers
from d2gvcodec.settings import Settings
from d2gvcodec.train.team import Team

TRAINING_SHARE = 0.95  # of the time; measuring the layers takes the rest


@dataclass(frozen=True, eq=False)
class EncodedGop:
    frames: int
    packets: tuple[bytes, ...]  # one for each layer; empty where the GoP has nothing in it
    errors: np.ndarray  # (layers, 3) summed squared error of Y, Cb and Cr after each layer
    mean: tuple[float, float, float]  # on the 8-bit scale
    primitives: int


def encode_gop(
    frames: list[Frame],
    settings: Settings,
    *,
    threads: int | Callable[[], int] = 1,
    progress: Callable[[float], None] | None = None,
) -> EncodedGop:
    """The same bytes whatever `threads` is. A callable is asked again now and then."""
    from d2gvcodec.train.fit import fit

    report = progress or (lambda share: None)
    with Team(threads) as team:
        scene, mesh_norms = fit(frames, settings, team, lambda share: report(TRAINING_SHARE * share))
        return _measure(write_packets(scene, split_into_layers(scene, mesh_norms)), frames, team)


def beta_of(settings: Settings) -> float:
    """The header's threshold for Nyquist grouping; zero for none."""
    return 0.0


def trim_packets(packets: Sequence[bytes], width: int, height: int, frames: int, share: float) -> tuple[bytes, ...]:
    """The GoP with only the first `share` of its primitives."""
    scenes = list(_scenes(packets, width, height, frames))
    kept, layers = scenes[-1].top(share), _layers_of(scenes, packets)
    spans = iter(pairwise([0, *kept.layer_ends]))
    layers = [layer and layer._replace(rows=np.arange(*next(spans))) for layer in layers]
    return write_packets(
        kept,
        [layer if layer and (len(layer.rows) or layer.meshes or not at) else None for at, layer in enumerate(layers)],
    )


def _layers_of(scenes: Sequence[Scene], packets: Sequence[bytes]) -> list[Layer | None]:
    """What each packet held, from the scene after each."""
    return [
        Layer(
            np.arange(len(before or ()), len(scene)),
            None if before is not None and scene.meshes is before.meshes else scene.meshes,
        )
        if packet
        else None
        for before, scene, packet in zip([None, *scenes], scenes, packets, strict=False)
    ]


def from_packets(packets: Sequence[bytes], frames: list[Frame]) -> EncodedGop:
    with Team(1) as team:
        return _measure(packets, frames, team)


def _scenes(packets: Sequence[bytes], width: int, height: int, frames: int) -> Iterator[Scene]:
    """The scene after each layer."""
    reader = SceneReader(width, height, frames)
    for packet in packets:
        if packet:
            reader.read(packet)
        yield reader.scene()


def _measure(packets: Sequence[bytes], frames: list[Frame], team: Team) -> EncodedGop:
    format, errors = frames[0].format, np.zeros((len(packets), 3))
    for layer, scene in enumerate(_scenes(packets, format.width, format.height, len(frames))):
        errors[layer] = _squared_errors(scene, frames, team) if packets[layer] else errors[layer - 1]
    mean = mean_colours(frames).mean(0)
    return EncodedGop(len(frames), tuple(packets), errors, tuple(mean.tolist()), len(scene))


def _squared_errors(scene: Scene, frames: list[Frame], team: Team) -> np.ndarray:
    import cv2

    painter, errors = open_renderer("cpu").prepare(scene, frames[0].format), np.zeros((len(frames), 3))

    def measure_frame(index: int) -> None:
        for channel, planes in enumerate(zip(painter.paint(index).planes, frames[index].planes, strict=True)):
            errors[index, channel] = round(cv2.norm(*planes, cv2.NORM_L2SQR))

    team.run(measure_frame, range(len(frames)))
    return errors.sum(0)
