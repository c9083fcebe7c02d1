"""Reading packets by each reader, in a form that can be compared."""

import numpy as np

from d2gvcodec.bitstream.packet.native import NativeReader
from d2gvcodec.bitstream.packet.syntax import SyntaxReader
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library
from d2gvcodec.scene import Scene


def readers(width, height, frames):
    """The syntax's own reader, then its twin in each instruction set."""
    blank = Scene.flat(width, height, frames, (0, 0, 0))
    return [SyntaxReader(blank), *(NativeReader(kernels, blank) for kernels in library.available().values())]


def rows_of(levels):
    """Each primitive as one tuple."""
    return list(map(tuple, np.column_stack([levels.path.reshape(-1, 4), *_flat_columns(levels)]).tolist()))


def _flat_columns(levels):
    return [column for name, column in vars(levels).items() if name != "path"]


def preamble_of(scene):
    field = scene.field
    weights = field and (field.shape, field.exponents, {name: array.tolist() for name, array in field.levels.items()})
    return scene.lighting.tolist(), scene.luma_step, scene.chroma_step, scene.sheets, weights


def meshes_of(scene):
    """A tier without values has no step in the stream."""
    tiers = [tier for mesh in scene.meshes for tier in mesh]
    return [(tier.levels.shape, tier.levels.tobytes(), tier.step_index * tier.levels.any()) for tier in tiers]


def outcome(reader, packets):
    """The first refusal, and all of the scene that is left."""
    refusal = None
    try:
        for packet in packets:
            reader.read(packet)
    except StreamError as error:
        refusal = str(error)
    scene = reader.scene()
    steps = [tier.step_index for mesh in scene.meshes for tier in mesh]
    return refusal, preamble_of(scene), meshes_of(scene), steps, rows_of(scene.levels), scene.layer_ends


def agreed_refusal(size, packets):
    """Asserts that all readers agree."""
    expected, *others = (outcome(reader, packets) for reader in readers(*size))
    assert others, "the C kernels are not built"
    assert all(other == expected for other in others), (expected[0], [other[0] for other in others])
    return expected[0]
