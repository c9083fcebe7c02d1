import os
import re
import warnings
from dataclasses import replace

import numpy as np
import pytest
from stand_in import make_frames, y4m

from d2gvcodec.bitstream.header import read_header
from d2gvcodec.errors import D2gvError, D2gvWarning, InputError

pytestmark = pytest.mark.filterwarnings("error::d2gvcodec.errors.D2gvWarning")


@pytest.fixture(autouse=True)
def no_waiting_for_the_disk(monkeypatch):
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


def share_of_target(output, bitrate, frames):
    return output.stat().st_size / (bitrate * frames / 25 / 8)


def real_calls(coder):
    return [call for call in coder.calls() if call["settings"]["preset"] != "fast"]


@pytest.mark.parametrize("seed", range(40))
def test_it_lands_whatever_the_footage(encode, coder, output, monkeypatch, seed):
    random = np.random.default_rng(seed)
    replace(
        coder, halving=random.uniform(4, 9), fast_bias=random.uniform(0.7, 1.4), noise=random.choice([0.01, 0.1])
    ).install(monkeypatch.setattr)
    count, detail = int(random.choice([1, 5, 11, 23, 90])), random.integers(10, 255, 20)
    bitrate = 10 ** random.uniform(4.7, 5.6)
    result = encode(make_frames(count, lambda number: detail[number // 7]), output, bitrate=bitrate)
    assert 0.97 <= share_of_target(output, bitrate, count) <= 1
    assert result.size == output.stat().st_size
    last_crfs = {call["first"]: call["settings"]["crf"] for call in real_calls(coder)}
    assert np.ptp(list(last_crfs.values())) <= 2


@pytest.mark.parametrize("count", [20, 200])
def test_ordinary_footage_is_encoded_once(encode, coder, output, monkeypatch, count):
    replace(coder, fast_bias=1.05).install(monkeypatch.setattr)
    encode(make_frames(count, lambda number: 100 + 20 * np.sin(number / 30)), output, bitrate=200e3)
    assert sorted(call["first"] for call in real_calls(coder)) == list(range(0, count, 5))
    assert len(coder.calls()) - len(real_calls(coder)) <= 3 * max(2, count // 40)


def test_the_psnr_is_that_of_the_trimmed_stream(encode, coder, output):
    result = encode(make_frames(5), output, bitrate=200e3)
    assert result.size - 4 * result.primitives < 200
    assert result.psnr == pytest.approx(10 * np.log10(255**2 * (1 + result.primitives) / 900))
    assert result.psnr == pytest.approx(read_header(output.read_bytes()).layers[-1].psnr, abs=0.03)


def test_files_pipes_and_threads_give_the_same_bytes(encode, start, clip, output):
    encode(clip, output, bitrate="150k", skip=2)
    process = start("-", "-o", "-", "--bitrate", "150k", "--skip", 2, "--threads", 2)
    assert process.communicate(clip.read_bytes())[0] == output.read_bytes()


def test_a_resumed_search_repeats_nothing(encode, coder, clip, output):
    encode(clip, output, bitrate="150k")
    whole, calls = output.read_bytes(), len(coder.calls())

    def interrupt(share):
        if len(coder.calls()) == 2 * calls - 1:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        encode(clip, output, bitrate="150k", overwrite=True, progress=interrupt)
    encode(clip, output, bitrate="150k", overwrite=True)
    assert (output.read_bytes(), len(coder.calls())) == (whole, 2 * calls + 1)


def test_the_least_bitrate_that_it_names_is_the_least(encode, clip, output):
    with pytest.raises(D2gvError, match=r"cannot hold the first layer; the least is \d+ bits") as refusal:
        encode(clip, output, bitrate=500)
    assert os.listdir(clip.parent) == [clip.name]
    least = int(re.search(r"least is (\d+)", str(refusal.value))[1])
    with pytest.raises(D2gvError, match=f"the least is {least} "):
        encode(clip, output, bitrate=least - 1)
    encode(clip, output, bitrate=least)
    assert 0.97 <= share_of_target(output, least, 20) <= 1


def test_a_hopeless_target_is_refused_from_a_sample(encode, coder, output):
    with pytest.raises(D2gvError, match=r"the least is about 4\d\d\d bits"):
        encode(make_frames(200), output, bitrate=500)
    assert len(real_calls(coder)) <= 5


@pytest.mark.parametrize(("detail", "bitrate"), [(0, "100k"), (100, "1G")])
def test_a_target_out_of_reach_gives_the_best_quality_and_a_warning(encode, coder, output, detail, bitrate):
    with pytest.warns(D2gvWarning, match="even the best quality"):
        result = encode(make_frames(20, lambda number: detail), output, bitrate=bitrate)
    assert result.crf == 0


def test_reading_again_does_not_warn_again(encode, clip, output):
    clip.write_bytes(clip.read_bytes()[:-9].replace(b" Ip ", b" It "))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2gvWarning)
        assert encode(clip, output, bitrate="150k").frames == 19
    assert len(caught) == 2


@pytest.mark.parametrize("frames", [make_frames(20, lambda number: 99), make_frames(3)], ids=["pixels", "length"])
def test_a_source_that_changes_is_an_error(encode, coder, clip, output, frames):
    def change(share):
        if coder.calls():
            clip.with_name("next").write_bytes(y4m(frames))
            clip.with_name("next").replace(clip)

    with pytest.raises(InputError, match="changed while"):
        encode(clip, output, bitrate="150k", progress=change)
