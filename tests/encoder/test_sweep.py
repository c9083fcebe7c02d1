"""Generated scenes of every kind, at any quality. D2GV_SWEEP=300 runs that many in place of the usual few."""

import os

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.files import open_bytes
from d2gvcodec.train.recipe import base_step
from tests.clips import panning, texture, to_frames

NOISE = 12  # levels


def still(generator, width, height, count):
    picture = np.full((3, height, width), 128.0)
    picture[0, height // 3 : height // 2, width // 3 : width // 2] = 235
    return [picture + generator.normal(0, 4, picture.shape) for _ in range(count)]


def noisy(generator, width, height, count):
    pictures = panning(generator.integers(99), width, height, count)
    return [picture + generator.normal(0, NOISE, picture.shape) for picture in pictures]


def flat(generator, width, height, count):
    colours = np.linspace(*generator.uniform(20, 235, (2, 3)), count)
    return [np.broadcast_to(colour[:, None, None], (3, height, width)) for colour in colours]


def fast(generator, width, height, count):
    return panning(generator.integers(99), width, height, count, speed=int(generator.integers(5, 30)))


def cuts(generator, width, height, count):
    return [texture(shot, width, height) for shot in np.cumsum(generator.random(count) < 0.2)]


KINDS = [still, noisy, flat, fast, cuts]
FORMATS = [{}, {}, {}, {"depth": 10, "chroma": "422"}, {"chroma": "444"}, {"chroma": "mono"}]


def mean_squared_errors(path, frames, **cut):
    """Of each plane, on the 8-bit scale."""
    with d2gvcodec.open(path, device="cpu", threads=1, **cut) as video:
        pairs = [zip(video.frame(index).planes, frame.planes, strict=True) for index, frame in enumerate(frames)]
    errors = [[np.square(ours - theirs.astype(float)).mean() for ours, theirs in pair] for pair in pairs]
    return np.mean(errors, 0) / 4 ** (frames[0].format.depth - 8)


@pytest.mark.parametrize("seed", range(int(os.environ.get("D2GV_SWEEP", len(KINDS)))))
def test_a_generated_scene_comes_back_as_well_as_its_quality_allows(seed, tmp_path):
    generator, path = np.random.default_rng(seed), tmp_path / "out.d2gv"
    width, height, count = (int(generator.integers(*span)) for span in ((16, 112), (16, 80), (1, 28)))
    pictures = KINDS[seed % len(KINDS)](generator, width, height, count)
    frames, crf = to_frames(pictures, **FORMATS[generator.integers(len(FORMATS))]), generator.uniform(4, 63)
    cut_range = [1, 3, 8, 8, 64][generator.integers(5)]
    d2gvcodec.encode(frames, path, fps=25, crf=crf, preset="fast", cut_range=cut_range, threads=1, device="cpu")

    source = open_bytes(path)
    ends = [layer.end for layer in StreamReader(source).layers]
    source.close()
    first, whole = mean_squared_errors(path, frames, max_bytes=ends[0]), mean_squared_errors(path, frames)
    spread = np.var([frame.planes[0] / 2 ** (frames[0].format.depth - 8) for frame in frames])
    assert whole[0] <= 1.02 * min(first[0], spread) + 0.35
    # An error of more than a step in a sample would pay for a primitive. But `fast` seeds too few to draw white noise.
    assert whole[0] <= max(base_step(crf), NOISE * (KINDS[seed % len(KINDS)] is noisy)) ** 2 + 0.35
