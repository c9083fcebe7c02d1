import pytest

from d2gvcodec.bench.clips import derive_clip
from d2gvcodec.bench.parts import scaling, speed
from d2gvcodec.bench.plan import Bench, Plan
from d2gvcodec.bench.rivals import X265
from d2gvcodec.media import open_source


def quick_bench(cache):
    return Bench(Plan(("speed", "scaling"), (20, 30), "fast", (), keyint=2, threads=1, jobs=1), cache, print)


def test_decoding_is_timed_against_hevc_of_equal_quality(cache, clip, monkeypatch):
    if reason := X265.missing():
        pytest.skip(reason)
    monkeypatch.setattr(speed, "REPEATS", 1)
    result = speed.measure(quick_bench(cache), clip)
    assert result["crf"] == 30
    assert result["decode"]["hevc_psnr"] == pytest.approx(result["presets"]["fast"]["psnr"], abs=0.5)
    assert [table.count("| drift |") for table in speed.tables({"drift": result})] == [1, 1]


def test_presets_are_compared_by_total_time_and_mean_size():
    def clip(*rows):
        keys = ("wall_seconds", "size_of_x265")
        return {"presets": {name: dict(zip(keys, row, strict=True)) for name, *row in rows}}

    results = {"a": clip(("medium", 10, 1.0), ("fast", 5, 1.0)), "b": clip(("medium", 30, 0.5), ("fast", 5, 0.72))}
    assert speed.preset_table(results, ["medium", "fast"]).endswith("| fast | 0.25 | 1.20 |")


def test_no_round_of_a_repeated_clip_equals_another(cache, clip):
    with open_source(derive_clip(clip, cache, (8, 8), frames=1, times=300).path) as source:
        assert len({frame.planes[0].tobytes() for frame in source}) == 300


def test_scaling_encodes_a_longer_and_a_larger_clip(cache, clip, monkeypatch):
    monkeypatch.setattr(scaling, "LONGER", 3)
    monkeypatch.setattr(scaling, "LARGE_SIZE", (128, 72))
    result = scaling.measure(quick_bench(cache), clip)
    assert [(case["size"], case["frames"]) for case in result.values()] == [
        ((96, 64), 2),
        ((96, 64), 6),
        ((128, 72), 2),
    ]
    growth = result["long"]["encode"]["wall_seconds"] / result["short"]["encode"]["wall_seconds"]
    assert f"| Long over short | {growth:.2f} |" in scaling.tables({"drift": result})[0]
