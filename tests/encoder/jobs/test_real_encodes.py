"""The real trainer and the real decoder, on a tiny clip."""

import subprocess
import sys

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec.bitstream.packet.preamble import MOST_PRIMITIVES_IN_A_FIELD
from d2gvcodec.encoder.settings import MAX_PRIMITIVES
from d2gvcodec.media import open_source

OPTIONS = {"preset": "fast", "keyint": 3, "device": "cpu"}


@pytest.fixture(scope="module")
def footage():
    """Six frames of a smooth random texture that slides to the left."""
    import cv2

    texture = cv2.resize(np.random.default_rng(1).integers(0, 256, (8, 12, 3), np.uint8), (72, 48))
    with open_source([texture[:, time : time + 64] for time in range(6)], fps=25) as source:
        return list(source)


@pytest.fixture(scope="module")
def encoded(footage, tmp_path_factory):
    stream = tmp_path_factory.mktemp("real") / "out.d2gv"
    return stream, d2gvcodec.encode(footage, stream, threads=1, recon=stream.with_suffix(".y4m"), **OPTIONS)


def decoded_psnr(stream, footage):
    with d2gvcodec.open(stream, device="cpu") as video:
        pairs = list(zip(video, footage, strict=True))
    errors = [np.mean([(a.planes[n] - b.planes[n].astype(float)) ** 2 for a, b in pairs]) for n in range(3)]
    return np.average(10 * np.log10(255**2 / np.array(errors)), weights=[6, 1, 1])


def test_the_reported_psnr_is_the_decoders(encoded, footage):
    stream, result = encoded
    assert result.psnr == pytest.approx(decoded_psnr(stream, footage))
    assert result.psnr > 25


def test_recon_is_the_decoders_output(encoded):
    stream, _ = encoded
    decode = [sys.executable, "-c", "from d2gvcodec.cli.decode import main; main()"]
    decoded = subprocess.run([*decode, stream, "-o", "-", "--device", "cpu"], capture_output=True, check=True).stdout
    assert decoded == stream.with_suffix(".y4m").read_bytes()


def test_workers_write_the_same_bytes(encoded, footage, output):
    d2gvcodec.encode(footage, output, threads=3, **OPTIONS)
    assert output.read_bytes() == encoded[0].read_bytes()


def test_bitrate_lands_and_reports_the_trimmed_quality(encoded, footage, output):
    target = 1.5 * encoded[1].size
    result = d2gvcodec.encode(footage, output, bitrate=8 * target * 25 / len(footage), threads=1, **OPTIONS)
    assert 0.97 * target <= output.stat().st_size <= target
    assert result.psnr == pytest.approx(decoded_psnr(output, footage))


def test_the_most_primitives_fit_a_stream():
    assert MAX_PRIMITIVES <= MOST_PRIMITIVES_IN_A_FIELD
