import re

import pytest

from d2gvcodec.bench import svc
from d2gvcodec.bench.clips import derive_clip, load_clip
from d2gvcodec.bench.process import FFMPEG, ToolError, run
from d2gvcodec.bench.rivals import RIVALS, X264, X265
from d2gvcodec.errors import D2gvWarning


def need(rival):
    if reason := rival.missing():
        pytest.skip(reason)
    return rival


@pytest.mark.parametrize("rival", RIVALS, ids=lambda rival: rival.name)
def test_a_rivals_psnr_is_what_ffmpeg_measures(rival, cache, clip):
    stream = need(rival).encode(cache, clip, rival.usual_crfs[2], keyint=4)
    graph = "[0]setpts=N/TB[a];[1]setpts=N/TB[b];[a][b]psnr=stats_file=-"
    log = run(
        [*FFMPEG, "-f", rival.stream_format, "-i", stream.path, "-i", clip.path, "-lavfi", graph, "-f", "null", "-"]
    )
    wanted = [float(value) for value in re.findall(r"psnr_y:(\S+)", log)]
    assert rival.measure(cache, stream).frame_psnr_y == pytest.approx(wanted, abs=0.01)


@pytest.mark.parametrize("rival", [X264, X265], ids=lambda rival: rival.name)
def test_a_rival_has_the_asked_key_frames_and_no_sei(rival, cache, clip):
    stream = need(rival).encode(cache, clip, 30, keyint=2)
    assert rival.name.encode() not in stream.path.read_bytes()  # each signs its SEI
    listing = run(["ffprobe", "-v", "error", "-show_entries", "frame=pict_type", "-of", "csv", stream.path])
    assert [kind == "I" for kind in re.findall(r"frame,(\w)", listing)] == [True, False, True, False]


def test_a_curve_grows_until_it_spans_the_qualities(cache, clip):
    middle = need(X264).measure(cache, X264.encode(cache, clip, 32, keyint=4))
    points = X264.curve(cache, clip, 4, [middle.psnr - 0.1, middle.psnr + 0.1], (32,))
    assert [stream.crf for stream, _ in points] == [37, 32, 27]


def test_a_clip_that_rivals_cannot_take_is_converted(cache, tmp_path):
    need(X264)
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
