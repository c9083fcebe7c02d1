"""Valid streams of constructed scenes, which reach what the encoder seldom does."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial
from typing import Any

import numpy as np

from conformance.make.vector import Vector
from d2gvcodec.bitstream.header import header_size, read_header, write_header
from d2gvcodec.bitstream.packet import write_packets
from d2gvcodec.bitstream.packet.preamble import MOST_FIELD, MOST_SHEETS
from d2gvcodec.picture import VideoFormat
from d2gvcodec.scene import Scene, quantiser
from d2gvcodec.scene.corrections import MOST_CORRECTION, STRETCH
from d2gvcodec.scene.field import Field
from d2gvcodec.scene.order import Layer
from d2gvcodec.scene.quantiser import Levels
from d2gvcodec.scene.sheet import Canvas, Sheet, Tier
from tests.scenes import in_stages, random_layers, random_levels, random_mesh, random_scene, random_sheet, sparse
from tests.streams import Gop, stream_of

WIDTH, HEIGHT = 32, 24


def scene_of(seed: int, frames: int, count: int = 70, size: tuple[int, int] = (WIDTH, HEIGHT)) -> Scene:
    """Odd seeds have a field. The steps of colour keep most samples off the ends of their range."""
    return replace(random_scene(seed, *size, frames, count), luma_step=1620, chroma_step=1800)


def gop_of(scene: Scene, layers: Sequence[Layer | None] | None = None) -> Gop:
    return Gop(scene.frames, list(write_packets(scene, layers or random_layers(0, scene))))


def in_parts(scene: Scene, parts: int) -> list[Layer | None]:
    """Every `parts`-th primitive in each layer, and the meshes in the first."""
    return [Layer(np.arange(part, len(scene), parts), None if part else scene.meshes) for part in range(parts)]


def stream(scene: Scene, layers: Sequence[Layer | None] | None = None, **format: Any) -> bytes:
    return stream_of([gop_of(scene, layers)], VideoFormat(scene.width, scene.height, **format))


def with_header(data: bytes, **changes: Any) -> bytes:
    return write_header(replace(read_header(data), **changes)) + data[header_size(data) :]


def with_sheets(scene: Scene, sheets: tuple[Sheet, ...], count: int) -> Scene:
    generator = np.random.default_rng(count)
    meshes = tuple(random_mesh(generator, sheet) for sheet in sheets)
    return replace(scene, sheets=sheets, meshes=meshes, levels=random_levels(generator, sheets, count))


def formatted(seed: int, width: int, height: int, **format: Any) -> bytes:
    return stream(*in_stages(seed, scene_of(seed, 3, 50, (width, height))), **format)


@cache
def three_gops(beta: float = 0.0) -> bytes:
    gops = [gop_of(*in_stages(seed, scene_of(seed, frames))) for seed, frames in ((21, 4), (23, 1), (22, 3))]
    return stream_of(gops, VideoFormat(WIDTH, HEIGHT, aspect=Fraction(1)), beta)


def many_sheets() -> bytes:
    generator = np.random.default_rng(1)
    spans = [sorted(generator.choice(7, 2, replace=False).tolist()) for _ in range(MOST_SHEETS)]
    sheets = tuple(random_sheet(generator, WIDTH, HEIGHT, first, end - first) for first, end in spans)
    return stream(with_sheets(scene_of(30, 6), sheets, 200))


def longest_gop() -> bytes:
    sheets = Sheet(0, 1024, 32, 0, 0, 2, 2), Sheet(690, 40, 16, 0, 0, 3, 3)
    return stream(with_sheets(scene_of(31, 1024), sheets, 300))


def fine_mesh() -> bytes:
    """Nine tiers, and the largest and the least step, value and spacing."""
    sheets = Sheet(0, 3, 4, -480, 0, 131, 7), Sheet(0, 3, 16384, 0, 0, 2, 2)
    scene = with_sheets(scene_of(32, 3, 150), sheets[:1], 150)
    inside = np.random.default_rng(5).integers((480, 0), (480 + WIDTH, HEIGHT), (80, 2)) * quantiser.SUBPIXELS
    scene.levels.centre[:80] = inside // quantiser.centre_steps(scene.levels)[:80]
    fine, still = list(scene.meshes[0]), sheets[1].still_mesh()
    fine[-1] = Tier(np.array([32767, -20000, 0, 9000], np.int16).reshape(2, 1, 1, 2), 1)
    still[0].levels[0, 1, 1] = 1, -1
    still[0] = Tier(still[0].levels, 95)
    return stream(replace(scene, sheets=sheets, meshes=(fine, still)))


def largest_field() -> bytes:
    generator = np.random.default_rng(2)
    levels = {name: sparse(generator, size, 0.12, 30) for name, size in MOST_FIELD.tensor_shapes.items()}
    levels["gate_time"][:3, 0] = 65535, -65535, 20000
    levels["gate_space"][:] = np.sign(levels["gate_space"])
    exponents = {"space": 6, "time": 5, "shift": 7, "tint": 4, "gate_space": 0, "gate_time": 23}
    return stream(replace(scene_of(33, 4, 8), field=Field(MOST_FIELD, levels, exponents), luma_step=1800))


def many_stages() -> bytes:
    """Some primitives are corrected five times, and the last corrections are the largest and the finest."""
    scene, layers = in_stages(0, scene_of(34, 9, 150), 6)
    last = scene.corrections[layers[-1].corrections]
    last.levels[:4, :8], last.levels[4:8, :8] = MOST_CORRECTION, -MOST_CORRECTION
    last.fineness[:] = scene.levels.fineness[layers[-1].rows] = quantiser.MOST_FINENESS
    scene.corrections.levels[:3, STRETCH] = 40, -40  # past the most that an axis stretches
    return stream(scene, layers)


def every_level(sheets: tuple[Sheet, ...], count: int) -> Levels:
    """Every strength, form and bin of aspect, with colours, fades and paths to match the strengths."""
    generator, levels, index = np.random.default_rng(3), Levels.zeros(count), np.arange(count)
    levels.strength[:], levels.kind[:] = generator.permutation(count) % quantiser.STRENGTHS, index % 3
    log_scale = index // 3 % 20 * 128 + 127
    levels.scale[:] = log_scale // quantiser.scale_step(levels.strength, levels.kind)
    log_aspect = quantiser.LEAST_ASPECT + generator.permutation(count) % 13 * 128 + 127
    levels.aspect[:] = log_aspect // quantiser.aspect_step(levels.strength)
    levels.angle[:] = generator.integers(quantiser.angle_count(levels))
    extent = np.array(Canvas.around(sheets)[2:]) * quantiser.SUBPIXELS
    levels.centre[:] = generator.integers(extent, size=(count, 2)) // quantiser.centre_steps(levels)
    levels.length[:] = quantiser.SHORTER_LIVES[levels.strength, sheets[0].frames]
    norm = 2 ** (levels.strength / 2)
    levels.colour[:] = np.rint(generator.uniform(-1, 1, (count, 3)) * (1.2, 0.7, 0.7) * norm[:, None])
    levels.fade[:] = np.rint(generator.uniform(-0.4, 0.4, count) * norm)
    levels.path[:] = np.rint(generator.uniform(-0.3, 0.3, (count, 2, 2)) * norm[:, None, None])
    return levels


def all_strengths() -> bytes:
    scene = with_sheets(scene_of(36, 3), (Sheet(0, 3, 16, 0, 0, 3, 3),), 1)
    scene = replace(scene, levels=every_level(scene.sheets, 240), luma_step=0, chroma_step=0)
    scene.lighting[:, 3] = 400  # a low gain, so that the strongest do not clip
    return stream(scene, [Layer(rows, scene.meshes) for rows in np.split(np.arange(240), 3)], depth=12)


def widest_canvas() -> bytes:
    """Few primitives in a packet get large cells. Only those of the first packet are in the picture."""
    sheets = (Sheet(0, 2, 16384, -65536, -65536, 9, 9),)
    scene = with_sheets(scene_of(38, 2), sheets, 40)
    levels = scene.levels
    near = (65536 + np.random.default_rng(4).integers(HEIGHT, size=(30, 2))) * quantiser.SUBPIXELS
    levels.centre[:30] = near // quantiser.centre_steps(levels)[:30]
    return stream(scene, [Layer(np.arange(30), scene.meshes), Layer(np.arange(30, 39)), Layer(np.array([39]))])


def flash() -> bytes:
    """Lighting at both ends of its range, so that samples clip at both ends of theirs."""
    lighting = np.array(
        [[0, 65535, 300, 65535], [32766, 40001, 0, 33000], [65532, 9000, 32000, 1000], [65535, 0, 64000, 0]]
    )
    return stream(replace(scene_of(40, 4), lighting=lighting))


def sparse_packets() -> bytes:
    """A preamble alone, a packet that adds nothing, one primitive, meshes alone, meshes again, and a crowded cell."""
    scene, nothing = scene_of(42, 4), np.arange(0)
    scene.levels.centre[40:] = 20 * quantiser.SUBPIXELS // quantiser.centre_steps(scene.levels)[40:]
    layers = [Layer(nothing), Layer(nothing), Layer(np.arange(1)), Layer(nothing, scene.meshes)]
    return stream(scene, [*layers, Layer(np.arange(1, 40), scene.meshes), Layer(np.arange(40, 70))])


def example() -> bytes:
    """One blob that moves a pixel to the right."""
    sheet, levels = Sheet(0, 2, 8, 0, 0, 2, 2), Levels.zeros(1)
    levels.strength[:], levels.colour[0, 0] = 6, 8
    levels.scale[:] = 448 // quantiser.scale_step(levels.strength, levels.kind)
    levels.centre[:] = np.array([5, 2]) * quantiser.SUBPIXELS // quantiser.centre_steps(levels)
    levels.length[:] = quantiser.SHORTER_LIVES[6, 2]
    mesh = [sheet.still_mesh()[0], Tier(np.array([-4, 0], np.int16).reshape(1, 1, 1, 2), 48)]
    scene = replace(Scene.flat(8, 4, 2, (50, 128, 128)), luma_step=1280, sheets=(sheet,), meshes=(mesh,), levels=levels)
    gop = Gop(2, list(write_packets(scene, in_parts(scene, 1))), (60, 128, 128), np.full((1, 3), 416.0))
    return stream_of([gop], VideoFormat(8, 4, chroma="mono"))


SMALLER: dict[str, dict[str, Any]] = {
    "mono": {"chroma": "mono", "full_range": True},
    "411": {"chroma": "411", "siting": "left"},
    "422p10": {"depth": 10, "chroma": "422", "siting": "topleft"},
    "444p16": {"depth": 16, "chroma": "444"},
}

VECTORS = [
    *(
        Vector(
            f"v2-format-{name}",
            f"The sharp filter on {name}",
            partial(formatted, seed, 27, 19, **format),
            "--scale 1.5",
        )
        for seed, (name, format) in enumerate(SMALLER.items())
    ),
    Vector("v2-example", "The stream that the specification walks through", example),
    Vector("v2-size-1x1", "The least picture", partial(formatted, 13, 1, 1)),
    Vector("v2-syntax-stages", "Six stages, and the ends of the ranges of corrections", many_stages, "--frames 4"),
    Vector("v2-syntax-sheets", "32 sheets that overlap", many_sheets),
    Vector("v2-syntax-longest-gop", "1024 frames, and lives of every length", longest_gop, "--skip 700 --frames 4"),
    Vector("v2-syntax-meshes", "Nine tiers, and the ends of the ranges of spacings, steps and values", fine_mesh),
    Vector("v2-syntax-largest-field", "The largest field, weights and exponents", largest_field),
    Vector("v2-syntax-strengths", "Every strength, form and aspect, at 12 bits", all_strengths),
    Vector("v2-syntax-widest-canvas", "The widest canvas, with large cells", widest_canvas),
    Vector("v2-syntax-lighting", "Lighting at the ends of its range, and between", flash, "--fps 50"),
    Vector("v2-syntax-sparse-packets", "Packets with only some of their parts", sparse_packets),
    Vector("v2-cut-prefix", "A prefix that ends inside a packet", lambda: three_gops()[:-400]),
    Vector("v2-cut-primitives", "Top-K, which drops later corrections", three_gops, "--keep-primitives 0.55"),
    Vector("v2-scale-down", "The sharp filter, and a size that is rounded", three_gops, "--scale 1.7"),
    Vector(
        "v2-scale-thumbnail", "So small that both sides are drawn with twice the samples", three_gops, "--scale 4.6"
    ),
    Vector("v2-scale-to-one", "A whole picture in one sample", three_gops, "--scale 100"),
    Vector("v2-scale-uneven", "Each side with a filter of its own", three_gops, "--size 13x20"),
    Vector("v2-scale-up", "A larger picture", three_gops, "--scale 0.2 --skip 2 --frames 1"),
    Vector("v2-scale-grouped", "Grouping by corrected sizes", partial(three_gops, 2.0), "--scale 2"),
    Vector("v2-time-faster", "Times between frames, and between GoPs", three_gops, "--fps 60000/1001"),
]
