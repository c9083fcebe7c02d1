"""One GoP, from frames to measured packets."""

from collections.abc import Callable, Sequence
from itertools import pairwise

import numpy as np

from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.encoder.measure import EncodedGop, measure, scenes_by_layer
from d2gvcodec.encoder.settings import Settings
from d2gvcodec.picture import Frame
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer, split_into_layers
from d2gvcodec.scene.sheet import count_values
from d2gvcodec.train.recipe import PRESETS
from d2gvcodec.train.team import Team

TRAINING_SHARE = 0.95  # of the time; measuring the layers takes the rest


def encode_gop(
    frames: list[Frame],
    settings: Settings,
    *,
    threads: int | Callable[[], int] = 1,
    progress: Callable[[float], None] | None = None,
) -> EncodedGop:
    """The same bytes whatever `threads` is. A callable is asked again now and then."""
    from d2gvcodec.train.fit import fit
    from d2gvcodec.train.paper.fit import fit_paper
    from d2gvcodec.train.paper.method import Method
    from d2gvcodec.train.paper.order import layers_by, scores

    def report(share: float) -> None:
        if progress:
            progress(TRAINING_SHARE * share)

    with Team(threads) as team:
        if settings.preset == "paper":
            scene = fit_paper(frames, settings.goal, Method(), team, report)
            layers = layers_by(scene, scores(scene.primitives))
        else:
            scene, mesh_norms = fit(frames, settings.goal, PRESETS[settings.preset], team, report)
            layers = split_into_layers(scene, mesh_norms)
        return measure(write_packets(scene, layers), frames, team)


def beta_of(settings: Settings) -> float:
    """The header's threshold for Nyquist grouping; zero for none."""
    from d2gvcodec.train.paper.method import BETA

    return BETA if settings.preset == "paper" else 0.0


def trim_packets(packets: Sequence[bytes], width: int, height: int, frames: int, share: float) -> tuple[bytes, ...]:
    """The GoP with only the first `share` of its primitives."""
    whole, layers = read_layers(packets, width, height, frames)
    kept = whole.top(share)
    spans = pairwise([0, *kept.layer_ends])
    for number, layer in enumerate(layers):
        if layer:
            rows = np.arange(*next(spans))
            layers[number] = Layer(rows, layer.meshes) if number == 0 or len(rows) or layer.meshes else None
    return write_packets(kept, layers)


def read_layers(packets: Sequence[bytes], width: int, height: int, frames: int) -> tuple[Scene, list[Layer | None]]:
    """A GoP's whole scene, and the part of it that each packet holds."""
    layers: list[Layer | None] = []
    before = Scene.flat(width, height, frames, (0, 0, 0))
    for packet, scene in zip(packets, scenes_by_layer(packets, width, height, frames), strict=True):
        meshes = scene.meshes if count_values(scene.meshes) > count_values(before.meshes) else None
        layers.append(Layer(np.arange(len(before), len(scene)), meshes) if packet else None)
        before = scene
    return before, layers
