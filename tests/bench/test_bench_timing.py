import numpy as np
import pytest

from d2gvcodec.bench import loaders
from d2gvcodec.bench.clips import derive_clip
from d2gvcodec.bench.parts import decoding, full_hd, length, scaling, seek, speed
from d2gvcodec.bench.rivals import X264, X265
from d2gvcodec.errors import D2gvWarning
from d2gvcodec.media import open_source


def test_decoding_is_timed_against_hevc_of_equal_quality(make_bench, clip, monkeypatch):
    monkeypatch.setattr(decoding, "REPEATS", 1)
    monkeypatch.setattr(decoding, "FULL_HD", (128, 72))
    result = speed.measure(make_bench(X265, keyint=2), clip)
    assert result["crf"] == 30
    assert result["decode"]["hevc_psnr"] == pytest.approx(result["presets"]["fast"]["psnr"], abs=0.5)
    assert [table.count("| drift |") for table in speed.tables({"drift": result}, ())] == [1, 1]


@pytest.mark.parametrize("name", seek.RIVAL_LOADERS)
def test_a_rival_loader_gives_the_frame_that_was_asked_for(name, make_bench, clip):
    package, load = loaders.LOADERS[name]
    pytest.importorskip(package)
    stream = make_bench(X264, keyint=3).rivals[X264.name].variant(stream_format="mp4").encode(clip, 10)
    with open_source(derive_clip(clip, make_bench().cache, (48, 32)).path) as source:
        wanted = np.array([frame.to_rgb() for frame in source], float)
    errors = [np.abs(wanted - load(str(stream.path), index, (48, 32))).mean(axis=(1, 2, 3)) for index in range(4)]
    assert np.argmin(errors, axis=1).tolist() == [0, 1, 2, 3]


def test_a_loader_that_is_not_installed_is_left_out_with_the_reason(make_bench, clip, tmp_path, monkeypatch):
    (tmp_path / "torchcodec.py").write_text("raise ModuleNotFoundError(name='torchcodec')")
    monkeypatch.syspath_prepend(tmp_path)
    with pytest.warns(D2gvWarning, match="torchcodec is left out: .* torchcodec is not installed"):
        result = seek.measure(make_bench(X264), clip)
    assert result["h264_psnr"] == pytest.approx(result["psnr"], abs=0.5)
    faster = result["loaders"]["PyAV"]["seconds"] / result["loaders"]["ours"]["seconds"]
    assert seek.tables({"drift": result}, ())[0].endswith(f"| n/a | {faster:.2f} | n/a |")


def test_the_random_frames_are_spread_over_the_clip():
    assert [index // 5 for index in seek.picks(50)] == list(range(10))
    assert seek.picks(3) == [0, 1, 2]


def test_presets_are_compared_by_total_time_and_mean_size():
    def clip(*rows):
        keys = ("wall_seconds", "size_of_x265")
        return {"presets": {name: dict(zip(keys, row, strict=True)) for name, *row in rows}}

    results = {"a": clip(("medium", 10, 1.0), ("fast", 5, 1.0)), "b": clip(("medium", 30, 0.5), ("fast", 5, 0.72))}
    assert speed.preset_table(results, ["medium", "fast"]).endswith("| fast | 0.25 | 1.20 |")


def test_no_round_of_a_repeated_clip_equals_another(cache, clip):
    with open_source(derive_clip(clip, cache, (8, 8), frames=1, times=300).path) as source:
        assert len({frame.planes[0].tobytes() for frame in source}) == 300


def test_scaling_encodes_a_longer_and_a_larger_clip(make_bench, clip, monkeypatch):
    monkeypatch.setattr(length, "LONGER", 3)
    monkeypatch.setattr(decoding, "FULL_HD", (128, 72))
    monkeypatch.setattr(decoding, "REPEATS", 1)
    bench = make_bench(keyint=2)
    result = scaling.measure(bench, clip)
    assert [(case["size"], case["frames"]) for case in result.values()] == [
        ((96, 64), 2),
        ((96, 64), 6),
        ((128, 72), 2),
    ]
    growth = result["long"]["encode"]["wall_seconds"] / result["short"]["encode"]["wall_seconds"]
    assert f"| Long over short | {growth:.2f} |" in scaling.tables({"drift": result}, ())[0]
    large = full_hd.measure(bench, clip)
    assert f"| drift | {large['bytes'] / 1000:.1f} |" in full_hd.tables({"drift": large}, ())[0]
