import errno
import os
import signal

import pytest
from stand_in import has_ended, make_frames, wait_until, y4m

from d2gvcodec.encoder.jobs import fingerprint, store
from d2gvcodec.errors import D2gvError, InputError


@pytest.fixture
def work(output):
    return output.with_name(output.name + ".work")


@pytest.fixture
def stopped(encode, coder, clip, output, work):
    """An encode that failed at its last GoP."""
    coder.order("refuse", 15)
    with pytest.raises(InputError):
        encode(clip, output)
    assert not output.exists()
    (coder.folder / "log").unlink()
    return sorted(work.iterdir())


@pytest.mark.parametrize(
    ("stop", "status", "said"),
    [
        (lambda pid: os.killpg(pid, signal.SIGINT), 130, b"d2gv-encode: interrupted\n"),
        (lambda pid: os.kill(pid, signal.SIGTERM), 143, b""),
        (lambda pid: os.kill(pid, signal.SIGKILL), -9, b""),
    ],
    ids=["ctrl-c", "kill", "kill-9"],
)
def test_a_stopped_command_goes_on(start, encode, coder, clip, output, expected, stop, status, said):
    coder.order("hold", 10)
    coder.order("hold", 15)
    process = start(clip, "-o", output, "--threads", 2, "--quiet")
    wait_until(lambda: len(coder.calls()) == 4)
    workers = {call["pid"] for call in coder.calls()}
    stop(process.pid)
    wait_until(lambda: all(map(has_ended, workers)))
    assert (process.communicate()[1], process.returncode) == (said, status)
    assert not output.exists()

    coder.release(10)
    coder.release(15)
    assert encode(clip, output).resumed
    assert coder.started()[4:] == [10, 15]
    assert output.read_bytes() == expected
    assert sorted(os.listdir(output.parent)) == [clip.name, output.name]


@pytest.mark.parametrize(("writes", "redone"), [(2, [10, 15]), (4, [])], ids=["in the store", "in the output"])
def test_a_full_disk_loses_no_finished_work(encode, coder, clip, output, expected, monkeypatch, writes, redone):
    room = [None] * writes

    def fsync(descriptor):
        if not room:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))
        room.pop()

    with monkeypatch.context() as patch, pytest.raises(D2gvError, match="No space left"):
        patch.setattr(os, "fsync", fsync)
        encode(clip, output)
    assert sorted(os.listdir(output.parent)) == [clip.name, output.name + ".work"]
    before = len(coder.calls())
    encode(clip, output)
    assert (coder.started()[before:], output.read_bytes()) == (redone, expected)


@pytest.mark.parametrize("change", [{"crf": 28.5}, {"preset": "fast"}, {"primitives": 9}, {"fps": 30}], ids=str)
def test_work_from_other_settings_is_not_used(stopped, encode, coder, clip, output, work, change):
    assert not encode(clip, output, **change).resumed
    assert coder.started() == [0, 5, 10, 15]
    assert not work.exists()


def test_work_from_other_code_is_not_used(stopped, encode, coder, clip, output, monkeypatch):
    monkeypatch.setattr(store, "build_version", lambda: "another")
    encode(clip, output)
    assert coder.started() == [0, 5, 10, 15]


def test_the_version_follows_the_source(tmp_path, monkeypatch):
    monkeypatch.setattr(fingerprint, "PACKAGE", tmp_path)
    (tmp_path / "train").mkdir()
    versions = []
    for text in ("STEPS = 1", "STEPS = 2", "STEPS = 1"):
        (tmp_path / "train" / "fit.py").write_text(text)
        versions.append(fingerprint.source_version.__wrapped__())
    assert versions[0] == versions[2] != versions[1]


def test_one_changed_sample_redoes_its_gop(stopped, encode, coder, clip, output):
    frames = make_frames(20)
    frames[9].planes[2][-1, -1] += 1
    clip.write_bytes(y4m(frames))
    encode(clip, output, crf=22)
    assert coder.started() == [5, 15]


def test_damaged_or_misnamed_work_is_redone(expected, stopped, encode, coder, clip, output):
    first, second, third = stopped
    third.write_bytes(first.read_bytes())
    first.write_bytes(first.read_bytes()[:-1])
    second.write_bytes(b"")
    encode(clip, output)
    assert (coder.started(), output.read_bytes()) == ([0, 5, 10, 15], expected)


def test_only_our_files_are_removed(stopped, encode, clip, output, work):
    (work / "notes.gop").write_text("mine")
    store.AtomicFile(stopped[0], overwrite=True).file.close()  # as kill -9 leaves it
    encode(clip, output)
    assert os.listdir(work) == ["notes.gop"]


def test_progress_counts_only_the_work_that_is_left(stopped, encode, clip, output):
    shares = []
    encode(clip, output, progress=shares.append)
    assert sorted(set(shares)) == [0, 0.5, 1]


def test_two_encodes_do_not_share_an_output(encode, clip, output):
    with store.open_store(str(output)), pytest.raises(D2gvError, match="another encode"):
        encode(clip, output)


def test_equal_gops_are_trained_once(encode, coder, output):
    result = encode(make_frames(1) * 20, output)
    assert (result.gops, len(coder.calls()), result.resumed) == (4, 1, False)
