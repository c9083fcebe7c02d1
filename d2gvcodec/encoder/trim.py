"""A GoP's packets read back as layers, and written again with only the start of their order."""

from collections.abc import Sequence

import numpy as np

from d2gvcodec.bitstream.packet import PANES, SYNTAX, write_packets
from d2gvcodec.bitstream.packet.panes import Splitter, join_panes
from d2gvcodec.encoder.measure import scenes_by_layer
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.sheet import same_meshes


def trim_packets(
    packets: Sequence[bytes], width: int, height: int, frames: int, share: float, syntax: int = SYNTAX
) -> tuple[bytes, ...]:
    """The GoP with only the first `share` of its primitives and corrections."""
    if syntax == PANES:
        splitter = Splitter(Scene.flat(width, height, frames, (0, 0, 0)))
        parts = [splitter.split(packet) if packet else [b""] * len(splitter.panes) for packet in packets]
        each = zip(splitter.panes, zip(*parts, strict=True), strict=True)
        return join_panes(splitter.panes, [trim_packets(own, *pane.scene_shape, share) for pane, own in each])
    scene, layers = read_layers(packets, width, height, frames)
    room = share * sum(layer.weight for layer in layers if layer)
    for number, layer in enumerate(layers):
        if layer and room < layer.weight:
            part = _thinned(layer, max(room, 0) / layer.weight) if layer.weight else layer
            layers[number] = part if number == 0 or (room > 0 and part.weight) else None
        room -= layer.weight if layer else 0
    return write_packets(scene, layers)


def read_layers(packets: Sequence[bytes], width: int, height: int, frames: int) -> tuple[Scene, list[Layer | None]]:
    """A GoP's whole scene, and the part of it that each packet holds."""
    layers: list[Layer | None] = []
    before = Scene.flat(width, height, frames, (0, 0, 0))
    for packet, scene in zip(packets, scenes_by_layer(packets, width, height, frames), strict=True):
        earlier = before.meshes if layers else tuple(sheet.still_mesh() for sheet in scene.sheets)
        meshes = None if same_meshes(earlier, scene.meshes) else scene.meshes
        corrections = slice(len(before.corrections), len(scene.corrections))
        layers.append(Layer(np.arange(len(before), len(scene)), meshes, corrections) if packet else None)
        before = scene
    return before, layers


def _thinned(layer: Layer, share: float) -> Layer:
    """A layer is a set, stored by position, so its primitives are thinned evenly."""
    count, span = int(share * len(layer.rows)), layer.corrections
    rows = layer.rows[np.arange(count) * len(layer.rows) // max(count, 1)]
    return Layer(rows, layer.meshes, slice(span.start, span.start + int(share * (span.stop - span.start))))
