"""A scene and its layers as packets. This puts each in the stream's order, and makes the syntax's free choices."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from d2gvcodec.bitstream.packet.contents import MOST_CORRECTIONS, Contents, LayerHead, tier_places
from d2gvcodec.bitstream.packet.levels import to_table
from d2gvcodec.bitstream.packet.native import NativeSyntax
from d2gvcodec.bitstream.packet.neighbours import MOST_GRAIN, MOST_GRAINS, count_cells, top_level
from d2gvcodec.bitstream.packet.places import counted_level
from d2gvcodec.bitstream.packet.priors import priors
from d2gvcodec.bitstream.packet.syntax import Syntax
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.corrections import Corrections
from d2gvcodec.scene.order import Layer, forms
from d2gvcodec.scene.quantiser import SUBPIXELS, Levels
from d2gvcodec.scene.sheet import Canvas, Mesh

GRAINS_FOR_A_PRIMITIVE = 1.5  # the grain is the finest with no more cells than this


def write_packets(scene: Scene, layers: Sequence[Layer | None]) -> tuple[bytes, ...]:
    """One packet for each layer; an empty one for None. Raises ValueError for what the format cannot hold."""
    kernels, grain = library.best(), choose_grain(scene)
    syntax = NativeSyntax(kernels, priors(), scene, grain) if kernels else Syntax(priors(), scene, grain)
    try:
        return tuple(syntax.write(contents) if contents else b"" for contents in arrange(scene, layers, grain))
    except StreamError as error:
        raise ValueError(f"this scene cannot be written: {error}") from None


def choose_grain(scene: Scene) -> int:
    canvas, most = Canvas.around(scene.sheets), min(max(GRAINS_FOR_A_PRIMITIVE * len(scene), 1), MOST_GRAINS)
    return next((level for level in range(1, MOST_GRAIN) if count_cells(canvas, level) <= most), MOST_GRAIN)


def arrange(scene: Scene, layers: Sequence[Layer | None], grain: int) -> Iterator[Contents | None]:
    canvas, meshes = Canvas.around(scene.sheets), _MeshChanges(scene)
    in_stream, sent, corrected = np.full(len(scene), -1), 0, 0  # each row's place in the stream's order
    for layer in layers:
        if layer is None:
            yield None
            continue
        levels, corrections = scene.levels[layer.rows], scene.corrections[layer.corrections]
        finenesses = np.unique(np.concatenate([levels.fineness, corrections.fineness]))
        corrected += len(corrections)
        _expect(len(finenesses) <= 1, "a layer has more than one fineness")
        _expect(corrected <= MOST_CORRECTIONS, "it has too many corrections")
        head, order, places = _order_primitives(levels, canvas, grain)
        table = _order_corrections(corrections, in_stream)
        yield Contents(int(finenesses.sum()), head, to_table(levels)[order], places, *meshes.to(layer.meshes), table)
        in_stream[layer.rows[order]] = sent + np.arange(len(order))
        sent += len(order)


def _expect(condition: bool | np.bool_, fault: str) -> None:
    if not condition:
        raise ValueError(f"this scene cannot be written: {fault}")


def _order_primitives(levels: Levels, canvas: Canvas, grain: int) -> tuple[LayerHead, np.ndarray, np.ndarray]:
    """By counted cell, row by row, and within one by its halves: upper before lower, then left before right."""
    if not len(levels):
        return LayerHead(), np.zeros(0, np.int64), np.zeros((0, 2), np.int32)
    steps, form = quantiser.centre_steps(levels), forms(levels)
    places = levels.centre * steps // SUBPIXELS
    _expect(((places >= 0) & (places < canvas[2:])).all(), "a centre lies outside the canvas")
    amount, leaf = round(2 * math.log2(len(levels))), _choose_leaf(steps, grain, top_level(canvas, grain))
    level, (x, y) = counted_level(canvas, leaf, amount), places.T
    key = (y >> level << 17) + (x >> level)
    for bit in reversed(range(leaf, level)):
        key = 4 * key + 2 * (y >> bit & 1) + (x >> bit & 1)
    order = np.lexsort((form, key))
    ranges = (int(end) for column in (levels.strength, form) for end in (column.min(), column.max()))
    return LayerHead._make([*ranges, amount, leaf]), order, places[order].astype(np.int32)


def _choose_leaf(steps: np.ndarray, grain: int, top: int) -> int:
    """Cells smaller than the centres' steps would cost bits for places that cannot occur."""
    return int(np.clip(round(np.log2(steps.max(1) / SUBPIXELS).mean()), grain, top))


def _order_corrections(corrections: Corrections, in_stream: np.ndarray) -> np.ndarray:
    rows = in_stream[corrections.row]
    _expect((rows >= 0).all(), "a correction names a primitive of no earlier layer")
    _expect(len(np.unique(rows)) == len(rows), "a layer corrects one primitive twice")
    return np.column_stack([rows, corrections.fineness, corrections.levels])[np.argsort(rows)].astype(np.int32)


class _MeshChanges:
    def __init__(self, scene: Scene) -> None:
        self._tiers = tier_places(scene)
        self._nodes, self._steps = np.zeros((self._tiers[-1].nodes.stop, 2), np.int16), [0] * len(self._tiers)

    def to(self, meshes: tuple[Mesh, ...] | None) -> tuple[list[int], np.ndarray]:
        """The steps of the tiers that change, and all nodes. A tier without values has no step to keep to."""
        steps = [0] * len(self._tiers)
        if meshes is None:
            return steps, self._nodes
        self._nodes = self._nodes.copy()
        for at, (place, known) in enumerate(zip(self._tiers, self._steps, strict=True)):
            tier, nodes = meshes[place.sheet][place.tier], self._nodes[place.nodes]
            levels, step = tier.levels.reshape(-1, 2), max(tier.step_index, 1)
            if not levels.any():
                step = known
            if step == known and np.array_equal(levels, nodes):
                continue
            falls = step <= known and (known - step) % 4 == 0
            _expect(falls or not nodes.any(), "a tier's step may only fall, and by whole octaves")
            nodes[:], steps[at], self._steps[at] = levels, step, step
            _expect(np.array_equal(levels, nodes), "a mesh lies outside its range")
        return steps, self._nodes
