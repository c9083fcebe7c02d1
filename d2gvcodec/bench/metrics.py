"""How close decoded frames are to their source."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import zip_longest

import cv2
import numpy as np

from d2gvcodec.bench.process import ToolError
from d2gvcodec.picture import Frame

PEAK = 255
LOSSLESS_PSNR = 100.0  # stands in for infinity, which JSON cannot hold
SSIM_WINDOW = cv2.getGaussianKernel(11, 1.5, cv2.CV_32F)
SSIM_WEIGHTS = (0.0448, 0.2856, 0.3001, 0.2363, 0.1333)  # of each scale, finest first
SSIM_LEAST_SIDE = 161  # that leaves a whole window at the coarsest scale
SSIM_C1, SSIM_C2 = (0.01 * PEAK) ** 2, (0.03 * PEAK) ** 2


@dataclass(frozen=True)
class Quality:
    psnr: float  # (6 Y + Cb + Cr) / 8
    psnr_y: float
    frame_psnr_y: list[float]
    ms_ssim: float | None  # of luma; None where it was not asked for, or the picture is too small
    vmaf: float | None = None  # None where it was not asked for, or there is no libvmaf
    vmaf_neg: float | None = None


def compare(source: Iterable[Frame], decoded: Iterable[Frame], *, with_ms_ssim: bool = False) -> Quality:
    """Measures 8-bit colour video. Each PSNR is of a plane's mean squared error over all frames."""
    errors, similarities = [], []
    for wanted, got in zip_longest(source, decoded):
        if wanted is None or got is None:
            raise ToolError(f"a decoder gave {'more' if wanted is None else 'fewer'} frames than its source has")
        if wanted.format.plane_shapes != got.format.plane_shapes:
            raise ToolError(f"a decoder gave planes of {got.format.plane_shapes}, not {wanted.format.plane_shapes}")
        planes = zip(wanted.planes, got.planes, strict=True)
        errors.append([cv2.norm(one, other, cv2.NORM_L2SQR) / one.size for one, other in planes])
        if with_ms_ssim and min(wanted.planes[0].shape) >= SSIM_LEAST_SIDE:
            similarities.append(ms_ssim(wanted.planes[0], got.planes[0]))
    y, cb, cr = (psnr(error) for error in np.mean(errors, axis=0))
    similarity = float(np.mean(similarities)) if similarities else None
    return Quality((6 * y + cb + cr) / 8, y, [psnr(error[0]) for error in errors], similarity)


def psnr(mean_squared_error: float) -> float:
    return 10 * math.log10(PEAK**2 / mean_squared_error) if mean_squared_error else LOSSLESS_PSNR


def ms_ssim(one: np.ndarray, other: np.ndarray) -> float:
    """Multi-scale SSIM of two 8-bit planes, as pytorch-msssim computes it."""
    # In terms of the planes' sum and difference, each scale needs four blurs and not five.
    total, difference = np.add(one, other, dtype=np.float32), np.subtract(one, other, dtype=np.float32)
    result = 1.0
    for scale, weight in enumerate(SSIM_WEIGHTS, 1):
        (total_square, total_variance), (difference_square, difference_variance) = _moments(total), _moments(difference)
        terms = _agreement(total_variance, difference_variance, SSIM_C2)
        if scale == len(SSIM_WEIGHTS):
            terms *= _agreement(total_square, difference_square, SSIM_C1)
        result *= max(cv2.mean(terms)[0], 0.0) ** weight
        total, difference = _halve(total), _halve(difference)
    return result


def _moments(plane: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The squared mean and the variance under each whole window."""
    squared_mean = np.square(_blur(plane))
    return squared_mean, _blur(plane * plane) - squared_mean


def _blur(plane: np.ndarray) -> np.ndarray:
    margin = len(SSIM_WINDOW) // 2
    return cv2.sepFilter2D(plane, -1, SSIM_WINDOW, SSIM_WINDOW)[margin:-margin, margin:-margin]


def _agreement(of_total: np.ndarray, of_difference: np.ndarray, constant: float) -> np.ndarray:
    """SSIM's (2 x y + C) / (x^2 + y^2 + C), from (x + y)^2 and (x - y)^2."""
    base = of_total + np.float32(2 * constant)
    return (base - of_difference) / (base + of_difference)


def _halve(plane: np.ndarray) -> np.ndarray:
    rows, columns = plane.shape
    if rows % 2 or columns % 2:
        plane = np.pad(plane, ((rows % 2, 0), (columns % 2, 0)))
    return cv2.resize(plane, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)
