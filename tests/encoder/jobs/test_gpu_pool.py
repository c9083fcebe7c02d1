"""`--device auto` with a made-up GPU, in real workers. The stand-in's bytes tell which device trained."""

import os
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import pytest
from stand_in import wait_until

from d2gvcodec.encoder import pipeline
from d2gvcodec.encoder.jobs import gpu_pool
from d2gvcodec.errors import D2gvError, D2gvWarning


def made_up_trial(speedup, gate, format, **unused):
    wait_until(lambda: not gate.exists())
    if speedup == "crash":
        os.kill(os.getpid(), 9)
    if speedup == "fault":
        raise D2gvError("the GPU failed its check (wrong)")
    return speedup


@pytest.fixture
def encode_with_gpu(encode, clip, output, coder, monkeypatch):
    """The trial ends before the first GoP starts, unless the file `hold-trial` holds it up."""
    gate = coder.folder / "hold-trial"

    def hire(*arguments):
        pool = gpu_pool.GpuPool(*arguments)
        wait([pool.trial], 0 if gate.exists() else None)
        return pool

    def encode_with(speedup, **options):
        monkeypatch.setattr(gpu_pool, "_speedup_for", partial(made_up_trial, speedup, gate))
        encode(clip, output, **{"device": "auto", "threads": 2} | options)
        return output.read_bytes()

    monkeypatch.setattr(pipeline, "cuda_absence", lambda: None)
    monkeypatch.setattr(pipeline, "GpuPool", hire)
    return encode_with


def trained(coder):
    return [(call["first"], call["settings"]["device"]) for call in coder.calls()]


def test_a_slower_gpu_leaves_the_cpus_bytes(expected, encode_with_gpu):
    assert encode_with_gpu(0.8) == expected


def test_no_gop_waits_for_the_trial(expected, encode_with_gpu, coder):
    (coder.folder / "hold-trial").touch()
    assert encode_with_gpu(50, threads=1) == expected


@pytest.mark.parametrize("trial, reason", [("fault", r"failed its check \(wrong\)"), ("crash", "a worker died")])
def test_a_faulty_gpu_is_one_warning_and_the_cpus_bytes(expected, encode_with_gpu, trial, reason):
    with pytest.warns(D2gvWarning, match=f"{reason}[^;]*; training on the CPU$") as told:
        assert encode_with_gpu(trial, threads=1) == expected
    assert len(told) == 1


def test_a_gop_that_fails_on_the_gpu_is_trained_on_the_cpu_as_are_the_rest(expected, encode_with_gpu, coder):
    coder.order("refuse", 0)
    with pytest.warns(D2gvWarning, match="refuses; training on the CPU"):
        assert encode_with_gpu(10, threads=1) == expected
    assert trained(coder) == [(0, "cuda"), (0, "cpu"), (5, "cpu"), (10, "cpu"), (15, "cpu")]


@pytest.mark.parametrize("speedup, overtakes", [(50, True), (2.5, False)])
def test_the_cores_work_beside_the_gpu_which_takes_over_the_last_gop_if_that_is_sooner(
    encode_with_gpu, coder, speedup, overtakes, monkeypatch
):
    """The GoP on the CPU stays at half done."""
    claim, refusals = gpu_pool.GpuPool._claim_gpu, []

    def claiming(pool, done, calls):
        claimed = claim(pool, done, calls)
        refusals.extend([done] * (done > 0 and not claimed))
        return claimed

    monkeypatch.setattr(gpu_pool.GpuPool, "_claim_gpu", claiming)
    for first in (0, 5):
        coder.order("hold", first)
    with ThreadPoolExecutor(1) as background:
        done = background.submit(encode_with_gpu, speedup, frames=10)
        wait_until(lambda: len(coder.calls()) == 2)
        starts = {device: first for first, device in trained(coder)}
        coder.release(starts["cuda"])
        wait_until(lambda: len(coder.calls()) == 3 or len(refusals) > 2)
        coder.release(starts["cpu"])
        done.result()
    assert trained(coder)[2:] == [(starts["cpu"], "cuda")] * overtakes


@pytest.mark.parametrize("speedup, device", [(3, "cpu"), (20, "cuda")])
def test_a_lone_gop_goes_to_the_faster_of_the_gpu_and_all_the_cores(encode_with_gpu, coder, speedup, device):
    encode_with_gpu(speedup, threads=8, frames=5)
    assert trained(coder) == [(0, device)]
