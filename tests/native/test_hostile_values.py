"""No floating-point value makes a kernel write outside its buffers. Under bin/sanitize, reads are checked too."""

import os
from contextlib import suppress
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from d2gvcodec.errors import StreamError
from d2gvcodec.native import records
from d2gvcodec.picture import VideoFormat
from d2gvcodec.render.cpu import CpuRenderer
from d2gvcodec.train.native_stepper import NativeStepper
from d2gvcodec.train.recipe import Recipe
from d2gvcodec.train.stepper import Step
from d2gvcodec.train.team import Team
from d2gvcodec.train.torch_stepper.sample import sample_frames, sample_model
from tests.native.kernel_support import each_library, random_shapes
from tests.scenes import random_scene

SANITIZED = "D2GV_SANITIZED" in os.environ  # the sanitiser has margins of its own, which ours would hide
# Signalling NaNs, which even adding zero changes.
MARGIN = np.full(0 if SANITIZED else 4096, 0x7FA5A5A5, np.uint32).view(np.uint8)
# The fields that are indices, which the parser and the trainer keep in range.
INDICES = {
    records.PRIMITIVE: {"sheet"},
    records.PARAMETERS: {"kind"},
    **dict.fromkeys((records.SHAPE, records.SHAPE_GRADIENT, records.OFFSET, records.MOMENTS), frozenset()),
}
EXTREMES = [np.nan, np.inf, -np.inf, 0.0, -1.0, 3e38, -3e38, 1e19, 2.0**31, -(2.0**31), 1e6, 1e-6, 1e-12, 1e-20, 1e-44]

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=100 if SANITIZED else 25)
poisons = st.tuples(
    st.integers(0, 2**16),
    st.lists(st.sampled_from(EXTREMES) | st.floats(width=32), min_size=1, max_size=4),
    st.sampled_from([0.02, 0.1, 0.5]),
)
sides = st.sampled_from([1, 2, 3, 5, 23, 24, 25, 50, 63, 97])
formats = st.builds(
    VideoFormat, sides, sides, chroma=st.sampled_from(["mono", "411", "420", "444"]), depth=st.sampled_from([8, 10, 16])
)


class Hostile:
    """A library that spoils the real numbers in each call, and runs it on copies that lie between margins."""

    def __init__(self, library, seed=0, values=(0,), share=0.0):
        self._library, self._generator = library, np.random.default_rng(seed)
        self._values, self._share = np.array(values, np.float32), share

    def call(self, kernel, *arguments):
        arrays = {at: argument for at, argument in enumerate(arguments) if isinstance(argument, np.ndarray)}
        guarded = {at: np.concatenate([MARGIN, np.frombuffer(array, np.uint8), MARGIN]) for at, array in arrays.items()}
        copies = {at: np.ndarray(array.shape, array.dtype, guarded[at], len(MARGIN)) for at, array in arrays.items()}
        for copy in copies.values():
            self._spoil(copy)
        given = {at: copy.tobytes() for at, copy in copies.items()}
        result = self._library.call(kernel, *(copies.get(at, argument) for at, argument in enumerate(arguments)))
        for at, buffer in guarded.items():
            margins = buffer[: len(MARGIN)], buffer[len(buffer) - len(MARGIN) :]
            assert all(np.array_equal(side, MARGIN) for side in margins), f"{kernel} wrote outside argument {at}"
            if copies[at].tobytes() != given[at]:
                arrays[at][...] = copies[at]
        return result

    def _spoil(self, array):
        if array.dtype == np.float32:
            columns = [array]
        else:
            columns = [array[name] for name in array.dtype.names or () if name not in INDICES.get(array.dtype, [name])]
        for column in columns:
            # Scaling whole rows makes huge and tiny axes that still enclose an area.
            rows = self._generator.random(len(column)) < self._share / 2
            column[rows] *= self._generator.choice(self._values)
            single = self._generator.random(column.shape) < self._share / 2
            column[single] = self._generator.choice(self._values, single.sum())


@each_library
@seeded
@given(poison=poisons, size=st.tuples(sides, sides), output=formats, time=st.floats(-0.5, 2.5))
def test_painting(library, poison, size, output, time):
    renderer, scene = CpuRenderer(Hostile(library, *poison)), random_scene(poison[0], *size, 3, 40, False)
    with np.errstate(all="ignore"), suppress(StreamError):
        painter = renderer.prepare(replace(scene, version=1 + poison[0] % 2), output)
        assert all(plane.max() <= output.peak for plane in painter.paint(time).planes)


@each_library
@seeded
@given(poison=poisons, format=formats)
def test_training(library, poison, format):
    model, shapes = sample_model(format, 4, 40, poison[0]), random_shapes(poison[0], format.width, format.height, 40)
    with np.errstate(all="ignore"):
        stepper = NativeStepper(Hostile(library, *poison), sample_frames(format, 4), model, Recipe(), Team(1))
        stepper.run([Step(3, 0.1, lighting_rate=0.1), Step(0, 0.1)])
        assert stepper.correlate(shapes, 3).shape == (len(shapes), 3)


@each_library
@pytest.mark.skipif(SANITIZED, reason="the sanitiser would stop the process")
def test_the_margins_notice_a_buffer_that_is_too_short(library):
    model = sample_model(VideoFormat(8, 8), 2, 5)
    outputs = np.zeros(4, records.PRIMITIVE), np.zeros((5, 2), np.float32)
    with pytest.raises(AssertionError, match="rest wrote outside argument 4"):
        Hostile(library).call("rest", model.parameters, model.sheet, 5, model.colour_step, *outputs)
