import math
import re
import sys

import av
import numpy as np
import pytest

from d2gvcodec.bench import av1_ladder, ffmpeg, svc, vmaf
from d2gvcodec.bench.clips import derive_clip, load_clip
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.process import ToolError, run
from d2gvcodec.bench.rivals import RIVALS, SVT_AV1, VVENC, X264, X265
from d2gvcodec.errors import D2gvWarning


@pytest.mark.parametrize("rival", RIVALS, ids=lambda rival: rival.name)
def test_a_rivals_psnr_is_what_ffmpeg_measures(rival, make_bench, clip):
    codec = make_bench(rival).rivals[rival.name]
    stream = codec.encode(clip, rival.usual_crfs[0])
    graph = "[0]settb=1,setpts=N[a];[1]settb=1,setpts=N[b];[a][b]psnr=stats_file=-"
    inputs = ["-f", rival.stream_format, "-i", stream.path, "-i", clip.path]
    log = run([*codec.ffmpeg.command, *inputs, "-lavfi", graph, "-f", "null", "-"])
    wanted = [float(value) for value in re.findall(r"psnr_y:(\S+)", log)]
    tolerance = 0.2 if rival == VVENC else 0.01  # ffmpeg measures its 10 bits; rounding them costs 0.12 dB here
    assert codec.measure(stream).frame_psnr_y == pytest.approx(wanted, abs=tolerance)
    assert ffmpeg.release(codec.version)


@pytest.mark.parametrize("rival", [X264, X265], ids=lambda rival: rival.name)
def test_a_rival_has_the_asked_key_frames_and_no_sei(rival, make_bench, clip):
    stream = make_bench(rival, keyint=2).rivals[rival.name].encode(clip, 30)
    assert rival.name.encode() not in stream.path.read_bytes()  # each signs its SEI
    with av.open(stream.path, format=rival.stream_format) as container:
        assert [frame.key_frame for frame in container.decode()] == [True, False, True, False]


def test_a_curve_grows_until_it_spans_the_qualities(make_bench, clip):
    x264 = make_bench(X264).rivals[X264.name]
    middle = x264.measure(x264.encode(clip, 32)).psnr
    points = x264.curve(clip, [{"psnr": middle - 0.1}, {"psnr": middle + 0.1}], (32,))
    assert [encode["crf"] for encode in points] == [37, 32, 27]


def test_a_small_budget_goes_to_a_half_size_encode_that_is_measured_at_full_size(make_bench, cache, clip):
    av1, large = make_bench(SVT_AV1).rivals[SVT_AV1.name], derive_clip(clip, cache, (192, 128), frames=2)
    wanted = av1.encode(large, 63, size=(96, 64)).bytes
    assert wanted < av1.encode(large, 63).bytes
    stream = av1_ladder.encode_of_size(av1, large, wanted)
    assert (stream.size, stream.crf) == ((96, 64), 63)
    assert av1.measure(stream).psnr > 25
    between = round(math.sqrt(av1.encode(large, 25).bytes * av1.encode(large, 15).bytes))
    assert av1_ladder.encode_of_size(av1, large, between).bytes == pytest.approx(between, rel=0.08)


def test_vmaf_rewards_sharpening_where_neg_does_not_and_is_taken_once(make_bench, clip, monkeypatch):
    bench = make_bench()
    if bench.with_libvmaf is None:
        pytest.skip(bench.missing[vmaf.NAME])
    header, _, frames = clip.path.read_bytes().partition(b"\n")

    def score(key, contrast=1.0, header=header):
        samples = np.frombuffer(frames, np.uint8).reshape(clip.frames, -1).astype(float)
        samples[:, len(b"FRAME\n") :] = 128 + (samples[:, len(b"FRAME\n") :] - 128) * contrast
        content = header + b"\n" + samples.round().clip(0, 255).astype(np.uint8).tobytes()
        return bench.scorer.score(clip, key, lambda path: path.write_bytes(content), with_vmaf=True)

    flat, sharp = score("flat", 0.85), score("sharp", 1.15)
    assert flat.vmaf == pytest.approx(flat.vmaf_neg, abs=1)
    assert sharp.vmaf > max(flat.vmaf, sharp.vmaf_neg) + 3
    retagged = header.replace(b"F25:1", b"F30:1") + b" XCOLORRANGE=FULL"
    assert score("retagged", 0.85, retagged).vmaf_neg == flat.vmaf_neg
    monkeypatch.delattr(vmaf, "measure")
    assert score("the same pictures from another decoder", 0.85) == flat


@pytest.mark.skipif(sys.platform == "win32", reason="the stand-ins for ffmpeg are shell scripts")
def test_each_library_comes_from_the_named_ffmpeg_or_else_the_newest(cache, tmp_path, monkeypatch):
    def stand_in(name, encoders, version):
        (tmp_path / name).write_text(
            f'#!/bin/sh\necho "ffmpeg version {name} {encoders} "; for last; do :; done\n'
            f'case $last in /*) echo "SVT-AV1 Encoder Lib v{version} HEVC encoder version {version} " >"$last"; esac'
        )
        (tmp_path / name).chmod(0o755)
        return str(tmp_path / name)

    def chosen(named):
        plan = Plan((), (), 16, 22, "fast", (), 50, 1, 1, rivals=("svt-av1", "x265", "vvenc"), ffmpeg=named)
        with pytest.warns(D2gvWarning) as caught:
            bench = Bench(plan, cache, print)
        assert bench.missing == {"VMAF": "no ffmpeg here has libvmaf", "VVenC": "no ffmpeg here has libvvenc"}
        old = [str(warning.message).split(",")[0] for warning in caught if " is old" in str(warning.message)]
        return {name: (codec.ffmpeg.version, codec.version) for name, codec in bench.rivals.items()}, old

    stand_in("ffmpeg", "libsvtav1 libx265", "4.2.0")
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setattr(ffmpeg, "_bundled", lambda: stand_in("bundled", "libsvtav1", "4.10.0"))
    monkeypatch.setattr(ffmpeg, "find_all", ffmpeg.find_all.__wrapped__)
    assert chosen(None) == ({"x265": ("ffmpeg", "4.2.0"), "SVT-AV1": ("bundled", "4.10.0")}, [])
    named = stand_in("mine", "libsvtav1", "1.4.1")
    assert chosen(named) == ({"x265": ("ffmpeg", "4.2.0"), "SVT-AV1": ("mine", "1.4.1")}, ["SVT-AV1 1.4.1 is old"])


def test_a_clip_that_rivals_cannot_take_is_converted(make_bench, cache, tmp_path):
    make_bench(X264)
    path = tmp_path / "12:30 odd.y4m"
    path.write_bytes(b"YUV4MPEG2 W67 H65 F25:1 C444\nFRAME\n" + bytes(67 * 65 * 3))
    with pytest.warns(D2gvWarning, match="4:2:0"):
        clip = load_clip(path, cache)
    assert (clip.name, clip.size, clip.format.chroma, clip.frames) == ("12:30 odd", (66, 64), "420", 1)


def test_layers_are_taken_out_of_a_superframe():
    superframe = b"abbcccddddeeeee" + bytes([0b11001100, 1, 0, 2, 0, 3, 0, 4, 0, 5, 0, 0b11001100])
    assert svc.keep_layers(superframe, 3) == b"abbccc" + bytes([0b11001010, 1, 0, 2, 0, 3, 0, 0b11001010])
    assert svc.keep_layers(superframe, 5) == superframe
    with pytest.raises(ToolError, match="left a layer out"):
        svc.keep_layers(svc.keep_layers(superframe, 4), 3)


def test_each_svc_layer_decodes_alone_and_has_its_share_of_the_bitrate(cache, clip):
    try:
        codec = svc.Vp9Svc(cache)
    except ToolError as error:
        pytest.skip(str(error))
    long = derive_clip(clip, cache, (192, 128), times=25)
    stream = codec.encode(long, kbps=200, keyint=50)
    for layer, share in ((2, 0.45), (3, 0.7), (4, 1)):
        measured = codec.measure(stream, layer, derive_clip(long, cache, svc.layer_size(long, layer)), keyint=50)
        assert measured.bytes == pytest.approx(share * 200_000 / 8 * 4, rel=0.25)
        assert measured.psnr_own_scaler >= measured.psnr > 30
