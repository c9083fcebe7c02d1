import os
import subprocess
import threading
import tracemalloc
import warnings
import weakref
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from pathlib import Path

import pytest
import stand_in
from stand_in import make_frames, wait_until

from d2gvcodec.encoder.jobs.pool import LocalPool
from d2gvcodec.errors import D2gvError, D2gvWarning, InputError


def test_threads_do_not_change_the_bytes(encode, coder, clip, output, expected):
    callers = set()
    encode(clip, output, threads=3, progress=lambda share: callers.add(threading.current_thread()))
    assert output.read_bytes() == expected
    assert os.getpid() not in {call["pid"] for call in coder.calls()}
    assert callers == {threading.current_thread()}


@pytest.mark.parametrize(("keyint", "threads"), [(20, 4), (5, 1)])
def test_one_gop_or_one_thread_starts_no_worker(encode, coder, clip, output, keyint, threads):
    encode(clip, output, keyint=keyint, threads=threads)
    assert {call["pid"] for call in coder.calls()} == {os.getpid()}
    assert {call["threads"] for call in coder.calls("threads")} == {threads}


def test_the_last_gop_takes_over_idle_cores(encode, coder, clip, output):
    def shares():
        return {call["first"]: call["threads"] for call in coder.calls("threads")}

    coder.order("hold", 0)
    coder.order("hold", 10)
    with ThreadPoolExecutor() as background:
        job = background.submit(encode, clip, output, keyint=10, threads=3)
        wait_until(lambda: sorted(shares().values()) == [1, 2])
        coder.release(0)
        wait_until(lambda: shares()[10] == 3)
        coder.release(10)
    assert job.result().frames == 20


def test_a_dead_worker_costs_only_its_own_gop(encode, coder, clip, output, expected):
    coder.order("die", 5)
    encode(clip, output, threads=2)
    assert (sorted(coder.started()), output.read_bytes()) == ([0, 5, 5, 10, 15], expected)


@pytest.mark.parametrize(
    ("action", "kind", "message"),
    [
        ("die", D2gvError, "died 3 times on the same GoP: it was killed"),
        ("refuse", InputError, "^the stand-in refuses$"),
        ("crash", D2gvError, "^internal error in frames 5 to 9: ZeroDivisionError"),
    ],
)
def test_a_failure_stops_the_other_workers(encode, coder, clip, output, action, kind, message):
    coder.order("hold", 0)
    coder.order(action, 5, times=9)
    with pytest.raises(kind, match=message):
        encode(clip, output, threads=2)
    for call in coder.calls():
        with pytest.raises(ProcessLookupError):
            os.kill(call["pid"], 0)
    assert os.listdir(clip.parent) == [clip.name]


def test_workers_warn_once_and_may_print(encode, coder, clip, output, expected):
    coder.order("warn", 0)
    coder.order("warn", 5)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", D2gvWarning)
        encode(clip, output, threads=2)
    assert [str(warning.message) for warning in caught] == ["the stand-in warns"]
    assert (len(coder.calls()), output.read_bytes()) == (4, expected)


def test_a_script_needs_no_main_guard(spawn, coder, clip, output, expected):
    script = clip.parent / "script.py"
    script.write_text(
        "import pathlib, sys\n"
        f"sys.path.append({str(Path(stand_in.__file__).parent)!r})\n"
        "import stand_in\n"
        "from d2gvcodec.encoder.pipeline import encode\n"
        "print('running')\n"
        "stand_in.StandIn(pathlib.Path(sys.argv[1])).install()\n"
        "encode(*sys.argv[2:], keyint=5, threads=2, device='cpu')\n"
    )
    process = spawn(script, coder.folder, clip, output, stdout=subprocess.PIPE, stderr=subprocess.STDOUT)
    assert (process.communicate()[0], output.read_bytes()) == (b"running\n", expected)


@pytest.mark.parametrize("options", [{"threads": 1}, {"threads": 2}, {"bitrate": "200k"}], ids=str)
def test_few_frames_are_in_memory_at_once(encode, output, monkeypatch, options):
    alive, counts = weakref.WeakSet(), []

    def split_and_count(frames, settings):
        for gop in stand_in.split_evenly(frames, settings):
            alive.update(gop)
            counts.append(len(alive))
            yield gop

    monkeypatch.setattr("d2gvcodec.encoder.pipeline.split_into_gops", split_and_count)
    encode(make_frames(150), output, **options)
    assert len(counts) == 30
    assert max(counts) <= 5 * (options.get("threads", 1) + 2)


def test_the_stream_is_never_whole_in_memory(encode, output):
    frames = make_frames(200)
    encode(frames[:1], output)  # for the imports
    tracemalloc.start()
    try:
        size = encode(frames, output, crf=0, overwrite=True).size
        assert tracemalloc.get_traced_memory()[1] < size / 3
    finally:
        tracemalloc.stop()


def test_a_workers_standard_input_is_not_the_pipe_that_it_waits_on():
    """On Windows, a library that looks at standard input as it loads would wait for the next message."""
    with closing(LocalPool(1, 1)) as pool:
        found = pool.run(stand_in.standard_input, lambda share: None).result
    assert os.path.samestat(found, os.stat(os.devnull))
