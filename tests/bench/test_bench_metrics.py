import math

import cv2
import numpy as np
import pytest

from d2gvcodec.bench.metrics import LOSSLESS_PSNR, compare, ms_ssim
from d2gvcodec.bench.process import ToolError
from d2gvcodec.picture import Frame, VideoFormat


def flat(y, cb, cr, width=16):
    format = VideoFormat(width, 16)
    planes = (np.full(shape, value, np.uint8) for shape, value in zip(format.plane_shapes, (y, cb, cr), strict=True))
    return Frame(tuple(planes), format)


def decibels(mean_squared_error):
    return 10 * math.log10(255**2 / mean_squared_error)


def test_psnr_weights_the_planes_and_pools_the_error_over_frames():
    quality = compare([flat(100, 100, 100)] * 2, [flat(101, 96, 120), flat(93, 104, 80)], with_ms_ssim=True)
    assert quality.psnr_y == pytest.approx(decibels(25))
    assert quality.psnr == pytest.approx((6 * decibels(25) + decibels(16) + decibels(400)) / 8)
    assert quality.frame_psnr_y == pytest.approx([decibels(1), decibels(49)])
    assert quality.ms_ssim is None  # too small for five scales


def test_equal_pictures_have_a_finite_psnr():
    assert compare([flat(1, 2, 3)], [flat(1, 2, 3)]).psnr == LOSSLESS_PSNR


@pytest.mark.parametrize(
    ("decoded", "message"),
    [([flat(0, 0, 0)], "fewer"), ([flat(0, 0, 0)] * 3, "more"), ([flat(0, 0, 0, width=8)] * 2, "planes")],
)
def test_a_decoder_that_gives_other_frames_is_an_error(decoded, message):
    with pytest.raises(ToolError, match=message):
        compare([flat(0, 0, 0)] * 2, decoded)


@pytest.mark.parametrize(("shape", "noise", "offset"), [((192, 256), 3, 0), ((161, 214), 25, 0), ((180, 178), 1, 40)])
def test_ms_ssim_agrees_with_pytorch_msssim(shape, noise, offset):
    reference = pytest.importorskip("pytorch_msssim")
    import torch

    random = np.random.default_rng(1)
    one = np.clip(100 + 200 * cv2.GaussianBlur(random.normal(size=shape), (0, 0), 3), 0, 255).astype(np.uint8)
    other = np.clip(one + random.normal(offset, noise, shape), 0, 255).astype(np.uint8)
    wanted = reference.ms_ssim(*(torch.from_numpy(plane).double()[None, None] for plane in (one, other))).item()
    assert wanted < 0.999
    assert ms_ssim(one, other) == pytest.approx(wanted, abs=2e-5)
