import shutil
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from d2gvcodec.bench import ours
from d2gvcodec.bench.cache import digest
from d2gvcodec.bench.clips import load_clip
from d2gvcodec.bench.process import ToolError, Usage, own_program, run, timed
from d2gvcodec.bench.streams import encode_once


def counting_encoder():
    calls = []

    def encode(path):
        calls.append(path)
        path.write_bytes(b"x" * 10)
        return Usage(len(calls), 0, 0)

    return encode


def test_an_encode_is_found_by_the_clips_content_and_the_settings(cache, clip, tmp_path):
    encode = counting_encoder()
    renamed = load_clip(shutil.copy(clip.path, tmp_path / "renamed.y4m"), cache)
    (tmp_path / "drift.y4m").write_bytes(clip.path.read_bytes()[:-1] + b"\0")
    changed = load_clip(tmp_path / "drift.y4m", cache)
    requests = [(clip, "a"), (renamed, "a"), (changed, "a"), (clip, "b"), (clip, "a")]
    streams = [encode_once(cache, *request, encode, crf=1, threads=1, maker="1") for request in requests]
    assert [stream.usage.wall_seconds for stream in streams] == [1, 1, 2, 3, 1]


def test_only_timing_needs_an_encode_on_the_same_threads(cache, clip):
    encode = counting_encoder()
    requests = [(1, False), (2, False), (2, True), (2, True), (1, False)]
    streams = [encode_once(cache, clip, "a", encode, crf=1, maker="1", threads=n, for_timing=t) for n, t in requests]
    assert [(stream.usage.wall_seconds, stream.threads) for stream in streams] == [(1, 1)] * 2 + [(2, 2)] * 3


def test_interrupted_work_leaves_no_entry(cache):
    def interrupted(folder):
        (folder / "stream").write_bytes(b"half")
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        cache.entry("streams", "key", interrupted)
    assert [path for path in cache.root.rglob("*") if path.suffix != ".lock"] == [cache.root / "streams"]


def test_a_damaged_record_is_made_again(cache):
    folder, _ = cache.entry("kind", "key", lambda _: {"try": 1})
    (folder / "record.json").write_text("{")
    assert cache.entry("kind", "key", lambda _: {"try": 2})[1] == {"try": 2}


def test_jobs_that_want_the_same_entry_make_it_once(cache):
    made = []

    def make(folder):
        made.append(folder)
        time.sleep(0.05)
        return {"made": len(made)}

    with ThreadPoolExecutor(3) as pool:
        assert list(pool.map(lambda _: cache.entry("kind", "key", make)[1], range(3))) == [{"made": 1}] * 3


def test_a_change_of_our_code_repeats_our_encodes_unless_they_are_named_and_then_says_so(cache, clip, monkeypatch):
    encode = counting_encoder()
    monkeypatch.setattr(ours, "timed", lambda command: encode(command[command.index("-o") + 1]))
    runs, one, two = [], digest("ONE"), digest("TWO")
    for build, name in [("one", None), ("one", None), ("two", None), ("two", "kept"), ("three", "kept"), ("two", one)]:
        monkeypatch.setattr(ours, "build_version", build.upper)
        codec = ours.Ours(cache, None, "fast", name)
        runs.append((codec.encode(clip, ours.Encode(28), 50, 1).usage.wall_seconds, *codec.kept_from))
    assert runs == [(1,), (1,), (2,), (3,), (3, two), (1, one)]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux hands orphans to the stopwatch")
def test_peak_memory_counts_an_orphaned_worker_and_not_the_benchmark():
    ballast = b"x" * 150_000_000
    orphan = "import os; os.fork() or b'x' * int(50e6)"
    assert 50e6 < timed([sys.executable, "-S", "-c", orphan]).peak_bytes < len(ballast)


@pytest.mark.parametrize("runner", [run, timed])
def test_a_failed_program_gives_its_last_line(runner):
    with pytest.raises(ToolError, match=r"failed: no room$"):
        runner([sys.executable, "-S", "-c", "raise SystemExit('working\\nno room')"])


def test_our_commands_are_not_taken_from_the_current_folder(tmp_path):
    (tmp_path / "d2gvcodec.py").write_text("raise SystemExit('another version')")
    assert run([*own_program("d2gvcodec.cli.info"), "--version"], tmp_path).startswith("d2gv-info ")
