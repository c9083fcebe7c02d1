"""Reading packets by each reader, in a form that can be compared."""

from unittest import mock

import numpy as np

from d2gvcodec.bitstream.packet import SYNTAX, SceneReader
from d2gvcodec.errors import StreamError
from d2gvcodec.native import library

EACH_KERNELS = [None, *library.available().values()]  # the plain code, then its twin in each instruction set


def using(kernels):
    return mock.patch.object(library, "best", return_value=kernels)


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


def corrections_of(scene, span=slice(None)):
    """Each with its primitive's levels in place of its row."""
    own = scene.corrections[span]
    return list(zip(rows_of(scene.levels[own.row]), own.fineness.tolist(), own.levels.tolist(), strict=True))


def read_with(kernels, size, packets, syntax=SYNTAX, threads=1):
    """The first refusal, and the scene that is left."""
    with using(kernels):
        reader = SceneReader(*size, syntax)
        try:
            reader.read_all(packets, threads)
        except StreamError as error:
            return str(error), reader.scene()
    return None, reader.scene()


def all_of(scene):
    steps, ends = [tier.step_index for mesh in scene.meshes for tier in mesh], (scene.layer_ends, scene.correction_ends)
    return preamble_of(scene), meshes_of(scene), steps, rows_of(scene.levels), corrections_of(scene), ends


def agreed_refusal(size, packets, syntax=SYNTAX):
    """Asserts that all readers agree, on one thread and on two."""
    assert len(EACH_KERNELS) > 1, "the C kernels are not built"
    refusal, scene = read_with(None, size, packets, syntax)
    for kernels in EACH_KERNELS[1:]:
        for threads in (1, 2):
            other, found = read_with(kernels, size, packets, syntax, threads)
            assert (other, all_of(found)) == (refusal, all_of(scene))
    return refusal
