"""Prints the bits that each syntax element takes for each primitive, when streams are written again.

    python -m tools.count_bits STREAM.d2gv...

A file whose name ends in .pkl is instead your own pickle of the arguments of `write_packets`.
"""

import argparse
import pickle
import sys
from collections.abc import Iterable, Sequence
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet import SceneReader
from d2gvcodec.bitstream.packet.contents import Contents
from d2gvcodec.bitstream.packet.native import NativeSyntax
from d2gvcodec.bitstream.packet.panes import Splitter
from d2gvcodec.bitstream.packet.priors import Priors, priors
from d2gvcodec.bitstream.packet.reader import PANES
from d2gvcodec.bitstream.packet.writer import arrange, choose_grain
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.files import open_bytes
from d2gvcodec.native import library
from d2gvcodec.scene import Scene
from d2gvcodec.scene.order import Layer


class Gop(NamedTuple):
    scene: Scene
    grain: int
    packets: list[Contents]

    @classmethod
    def of(cls, scene: Scene, layers: Sequence[Layer | None]) -> "Gop":
        grain = choose_grain(scene)
        return cls(scene, grain, [contents for contents in arrange(scene, layers, grain) if contents])


def gops_in(path: Path) -> list[Gop]:
    if path.suffix == ".pkl":
        return [Gop.of(*pickle.loads(path.read_bytes())[:2])]
    with closing(open_bytes(path)) as source:
        stream = StreamReader(source)
        stream.take_prefix(None)
        format, gops = stream.header.format, []
        for gop in stream.read(range(len(stream.header.gop_frames))):
            blank, packets = Scene.flat(format.width, format.height, gop.frames, (0, 0, 0)), filter(None, gop.packets)
            if gop.coding.syntax != PANES:
                gops.append(_gop_from((blank.width, blank.height, blank.frames), gop.coding.syntax, packets))
                continue
            splitter = Splitter(blank)
            by_pane = list(zip(*map(splitter.split, packets), strict=True))
            gops += [_gop_from(pane.scene_shape, 2, parts) for pane, parts in zip(splitter.panes, by_pane, strict=True)]
        return gops


def _gop_from(shape: tuple[int, int, int], syntax: int, packets: Iterable[bytes]) -> Gop:
    reader, layers = SceneReader(*shape, syntax), []
    scene = reader.scene()
    for packet in filter(None, packets):
        reader.read(packet)
        before, scene = scene, reader.scene()
        corrections = slice(len(before.corrections), len(scene.corrections))
        layers.append(Layer(np.arange(len(before), len(scene)), scene.meshes, corrections))
    return Gop.of(scene, layers)


def count_bits(priors: Priors, gops: Sequence[Gop], slopes: np.ndarray | None = None) -> np.ndarray:
    """For each element. `slopes` gets each weight's sum of errors and of variances."""
    kernels, bits = library.best() or sys.exit("counting bits needs the C kernels"), np.zeros(len(priors.elements))
    for gop in gops:
        syntax = NativeSyntax(kernels, priors, gop.scene, gop.grain)
        syntax.keep_accounts(bits, slopes)
        for contents in gop.packets:
            syntax.write(contents)
    return bits


def table_of_bits(priors: Priors, columns: dict[str, list[Gop]]) -> str:
    bits = np.array([count_bits(priors, gops) for gops in columns.values()])
    primitives = np.array([sum(len(gop.scene) for gop in gops) for gops in columns.values()])
    corrections = [sum(len(gop.scene.corrections) for gop in gops) for gops in columns.values()]
    rows = {
        name: [f"{cell:.3f}" for cell in own / primitives.clip(1)]
        for name, own in zip(priors.elements, bits.T, strict=True)
    }
    totals = {"primitives": primitives, "corrections": corrections, "bytes": (bits.sum(1) // 8).astype(int)}
    rows = {"": [name[-13:] for name in columns], **rows, **{name: list(map(str, own)) for name, own in totals.items()}}
    return "\n".join(name.ljust(16) + "".join(cell.rjust(14) for cell in cells) for name, cells in rows.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("streams", nargs="+", type=Path)
    print(table_of_bits(priors(), {path.stem: gops_in(path) for path in parser.parse_args().streams}))


if __name__ == "__main__":
    main()
