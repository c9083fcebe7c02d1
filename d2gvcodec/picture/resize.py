"""Antialiased bicubic resampling that keeps every plane's samples where the format says they are."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from d2gvcodec.picture.format import VideoFormat


class _Grid(NamedTuple):
    """A plane's samples along one axis."""

    samples: int
    origin: float  # of the first sample, in pixels
    step: int  # in pixels
    pixels: int  # of the whole picture


def to_samples(values: np.ndarray, format: VideoFormat) -> np.ndarray:
    return np.clip(np.rint(values), 0, format.peak).astype(format.dtype, order="C")


def resample_plane(plane: np.ndarray, index: int, source: VideoFormat, target: VideoFormat) -> np.ndarray:
    """Plane number `index` of a picture in `source`, at that plane's positions in `target`, as unrounded float32."""
    (source_rows, source_columns), (rows, columns) = _grids(source, index), _grids(target, index)
    values = _resample_rows(plane.astype(np.float32), source_rows, rows)
    return _resample_rows(values.T, source_columns, columns).T


def chroma_taps(format: VideoFormat) -> list[tuple[np.ndarray, np.ndarray]]:
    """Down, then across: the taps with which `resample_plane` brings chroma to every pixel."""
    return list(map(_taps, _grids(format, len(format.plane_shapes) - 1), _grids(format, 0)))


def _grids(format: VideoFormat, index: int) -> tuple[_Grid, _Grid]:
    (across, down), (x, y) = (format.subsampling, format.chroma_origin) if index else ((1, 1), (0.5, 0.5))
    rows, columns = format.plane_shapes[index]
    return _Grid(rows, y, down, format.height), _Grid(columns, x, across, format.width)


def _resample_rows(values: np.ndarray, source: _Grid, target: _Grid) -> np.ndarray:
    if source == target:
        return values
    values = np.ascontiguousarray(values)
    result = np.zeros((target.samples, values.shape[1]), np.float32)
    for rows, weights in zip(*_taps(source, target), strict=True):
        result += values[rows] * weights[:, None]
    return result


@lru_cache(maxsize=16)
def _taps(source: _Grid, target: _Grid) -> tuple[np.ndarray, np.ndarray]:
    """Source indices and their Catmull-Rom weights, both (taps, target samples)."""
    ratio = source.pixels / target.pixels
    positions = (target.origin + target.step * np.arange(target.samples)) * ratio  # in source pixels
    centres = np.clip((positions - source.origin) / source.step, -0.5, source.samples - 0.5)
    stretch = max(1.0, ratio * target.step / source.step)  # a wider kernel is what keeps aliases out
    first = np.maximum(np.floor(centres - 2 * stretch).astype(np.intp) + 1, 0)
    indices = first + np.arange(min(int(np.ceil(4 * stretch)), source.samples))[:, None]
    x = np.abs(indices - centres) / stretch
    weights = np.where(x < 1, (1.5 * x - 2.5) * x * x + 1, ((2.5 - 0.5 * x) * x - 4) * x + 2)
    weights[(x >= 2) | (indices >= source.samples)] = 0
    return np.minimum(indices, source.samples - 1), (weights / weights.sum(axis=0)).astype(np.float32)
