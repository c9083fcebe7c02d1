import numpy as np
import pytest

from d2gvcodec.bench.curves import Curve, bd_ratio, geometric_mean, largest_step
from d2gvcodec.bench.parts import cost, cuts, decoding, ladder, size
from d2gvcodec.bench.tables import rows_with_mean

DOUBLING = [(1000, 30), (2000, 33), (4000, 36), (8000, 39)]  # 3 dB for twice the bytes


def test_a_curve_is_read_in_log_bytes():
    curve = Curve(reversed(DOUBLING))
    assert curve.bytes_at(31.5) == pytest.approx(1000 * 2**0.5)
    assert curve.quality_at(4000 * 2**0.5) == pytest.approx(37.5)
    assert curve.size_ratio(3000, 36) == pytest.approx(0.75)
    assert curve.quality_at(8000) == 39


def test_nothing_is_read_beyond_a_curve():
    curve = Curve(DOUBLING)
    assert [curve.bytes_at(29.9), curve.size_ratio(9000, 39.1), curve.quality_at(999)] == [None] * 3


def test_points_that_are_larger_and_no_better_are_left_out():
    assert Curve([*DOUBLING, (3000, 32), (2000, 31), (9000, 39)]).quality == [30, 33, 36, 39]


def test_bd_ratio_of_a_curve_that_is_1_db_better():
    better = Curve((size, psnr + 1) for size, psnr in DOUBLING)
    assert bd_ratio(better, Curve(DOUBLING)) == pytest.approx(2 ** (-1 / 3))


@pytest.mark.parametrize("points", [[(1000, 31)], [(9000, 40), (20000, 43)]])
def test_bd_ratio_needs_a_shared_range(points):
    assert bd_ratio(Curve(points), Curve(DOUBLING)) is None


@pytest.mark.parametrize("seed", range(5))
def test_bd_ratio_agrees_with_the_bjontegaard_package(seed):
    bjontegaard = pytest.importorskip("bjontegaard")
    random = np.random.default_rng(seed)
    anchor, tested = (
        (1000 * np.cumprod(random.uniform(1.4, 2.6, count)), 28 + np.cumsum(random.uniform(1.5, 3.5, count)))
        for count in (6, 4)
    )
    percent = bjontegaard.bd_rate(*anchor, *tested, method="pchip", require_matching_points=False, min_overlap=0)
    ours = bd_ratio(*(Curve(zip(*curve, strict=True)) for curve in (tested, anchor)))
    assert ours == pytest.approx(1 + percent / 100)


def test_a_mean_is_geometric_and_of_all_values_or_none():
    assert geometric_mean([0.5, 8]) == pytest.approx(2)
    assert geometric_mean([0.5, None]) is None


def test_largest_step_counts_falls_and_names_the_frame():
    assert largest_step([35, 36, 33.5, 34]) == (2.5, 2)
    assert largest_step([35]) == (0, 0)


def test_each_metric_gets_its_own_bd_ratio():
    def points(luma_gain, dissimilarity):
        return [
            {"bytes": size, "psnr": psnr, "psnr_y": psnr + luma_gain, "ms_ssim": 1 - dissimilarity / size}
            | {"vmaf": None, "vmaf_neg": 101 - 100 * dissimilarity**2 / size}
            for size, psnr in DOUBLING
        ]

    result = size.against(points(3, 20), points(0, 10))
    assert result["bd_ratio"] == pytest.approx({"psnr": 1, "psnr_y": 0.5, "ms_ssim": 2, "vmaf": None, "vmaf_neg": 4})
    assert result["size_ratios"] == pytest.approx([1] * 4)
    assert result["size_ratios_by"]["vmaf_neg"] == pytest.approx([None, None, 4, 4])


def test_the_ladder_takes_the_cheaper_size_and_is_continued_only_downwards():
    def encode(size, psnr):
        return {"bytes": size, "psnr": psnr, "vmaf_neg": 101 - 2 ** ((48 - psnr) / 3)}

    full, half = [(1500, 29), *DOUBLING[1:]], [(500, 27), (1000, 30), (3000, 32)]
    rungs = [encode(*point) for point in [(8000, 36), (4000, 31.5), (2000, 30), (1000, 24)]]
    priced = cost.price(rungs, [encode(*point) for point in full + half])
    for metric in "psnr", "vmaf_neg":
        assert [rung["size_ratio"][metric] for rung in priced["rungs"]] == pytest.approx([2, 8**0.5, 2, 4])
        assert priced["cost"][metric] == pytest.approx(2 ** (5.5 / 4))
    assert priced["cost"]["vmaf"] is None
    assert cost.price([encode(9000, 39.1)], priced["ladder"])["cost"]["psnr"] is None


@pytest.mark.parametrize(
    ("psnr", "size_ratio", "continued"),
    [(33, 2, False), (39.75, 2**-1.25, True), (29.25, 2**2.25, True), (40.1, None, False), (28.9, None, False)],
)
def test_a_cut_is_read_off_our_own_curve_and_only_just_past_it(psnr, size_ratio, continued):
    wanted = {"bytes": 4000, "psnr": psnr, "size_ratio": size_ratio, "continued": continued, "loss": 36 - psnr}
    assert cuts.against(Curve(DOUBLING), {"bytes": 4000, "psnr": psnr}) == pytest.approx(wanted)


def test_few_encodes_far_apart_do_not_flatter_a_cut():
    bunny = Curve([(29.3, 35.52), (126.2, 40.05), (297.4, 42.12)])  # a fourth encode was 61.0 kB at 37.96 dB
    assert bunny.bytes_at(37.96) > 64
    assert bunny.bytes_smoothly_at(37.96) == pytest.approx(61.0, rel=0.03)


def test_a_clip_apart_comes_after_the_mean_and_stays_out_of_it():
    rows = rows_with_mean({"a": [[1, 2]], "screen": [[9, 9]], "b": [[4, None]]}, ["screen"], ".0f")
    assert rows == [["a", "1 / 2"], ["b", "4 / n/a"], ["Mean", "2 / n/a"], ["screen", "9 / 9"]]


@pytest.mark.parametrize(("wanted", "end"), [(0, 1000), (33, 2000), (33.1, 4000), (39, 8000), (39.1, None)])
def test_a_rung_is_sent_the_shortest_prefix_that_reaches_it(wanted, end):
    quality = dict(DOUBLING)
    assert ladder.shortest_prefix(list(quality), quality.get, wanted) == end


def test_rivals_store_every_rung_and_we_store_the_longest():
    priced = ladder.price([{"x264": 400, "x265": 200, "ours": 200}, {"x264": 100, "x265": 50, "ours": 200}])
    assert priced["stored"] == {"ours": 200, "x264": 500, "x265": 250}
    assert priced["stored_ratio"] == pytest.approx({"x264": 0.4, "x265": 0.8})
    assert priced["sent_ratio"] == pytest.approx({"x264": 1, "x265": 2})


def test_a_ladder_with_a_rung_out_of_reach_has_no_price():
    priced = ladder.price([{"x264": 400, "x265": 200, "ours": None}, {"x264": 100, "x265": 50, "ours": 60}])
    assert priced["stored"]["ours"] is None
    assert priced["stored_ratio"] == priced["sent_ratio"] == {"x264": None, "x265": None}


def test_frames_a_second_leave_out_start_up():
    assert decoding.frames_a_second(50, 0.5, 0.25) == 200
    assert decoding.frames_a_second(50, 0.25, 0.25) is None
