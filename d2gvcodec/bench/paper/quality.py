"""Quality as the paper measures it: on RGB, for each frame, then averaged."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import cv2
import numpy as np

from d2gvcodec.bench import metrics


@dataclass(frozen=True)
class RgbQuality:
    psnr: float
    ms_ssim: float | None  # None where it was not asked for, or the picture is too small


def compare(source: Sequence[np.ndarray], decoded: Iterable[np.ndarray], with_ms_ssim: bool = True) -> RgbQuality:
    decibels: list[float] = []
    similarities: list[float] = []
    for wanted, got in zip(source, decoded, strict=True):
        decibels.append(metrics.psnr(cv2.norm(wanted, got, cv2.NORM_L2SQR) / wanted.size))
        if with_ms_ssim and min(wanted.shape[:2]) >= metrics.SSIM_LEAST_SIDE:
            similarities += map(metrics.ms_ssim, cv2.split(wanted), cv2.split(got))
    return RgbQuality(float(np.mean(decibels)), float(np.mean(similarities)) if similarities else None)
