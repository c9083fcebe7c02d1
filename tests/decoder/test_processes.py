"""A video gives the same frames in every process."""

import gzip
import io
import multiprocessing
import os
import pickle
import re
import subprocess
import sys
import tarfile
import threading
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest

import d2gvcodec
from d2gvcodec import D2gvError, InputError
from d2gvcodec.files import forks, local
from tests.streams import drawable_gops, stream_of
from tests.web_server import serving

STREAM = stream_of(drawable_gops([2] * 4))
needs_fork = pytest.mark.skipif(not hasattr(os, "fork"), reason="this system does not fork")
pytestmark = pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")


def pictures(video):
    return video.batch(range(len(video))).tolist()


with d2gvcodec.open(io.BytesIO(STREAM), device="cpu") as whole:
    WHOLE = pictures(whole)


def in_a_fork(work):
    """What `work` returns or raises in a forked process."""
    context = multiprocessing.get_context("fork")
    ours, theirs = context.Pipe()

    def answer():
        try:
            theirs.send(work())
        except Exception as error:
            theirs.send(error)

    child = context.Process(target=answer)
    child.start()
    try:
        assert ours.poll(60), "the child hangs"
        return ours.recv()
    finally:
        child.kill()
        child.join()


@pytest.fixture
def path(tmp_path):
    (tmp_path / "clip.d2gv").write_bytes(STREAM)
    return tmp_path / "clip.d2gv"


def offsets():
    """Of every ordinary file that this process has open."""
    found = {}
    for descriptor in range(3, 256):
        if os.path.isfile(f"/dev/fd/{descriptor}"):
            found[descriptor, os.fstat(descriptor).st_ino] = os.lseek(descriptor, 0, os.SEEK_CUR)
    return found


@needs_fork
@pytest.mark.parametrize("kind", ["path", "file", "memory", "tar", "gzip", "pipe", "ranges", "no ranges"])
def test_a_fork_draws_the_same_and_moves_no_shared_offset(kind, path, monkeypatch):
    monkeypatch.setattr(local, "SPOOL_MEMORY_BYTES", 100)
    with tarfile.open(path.with_suffix(".tar"), "w") as archive:
        archive.add(path, "clip")
    path.with_suffix(".gz").write_bytes(gzip.compress(STREAM))
    others = offsets()  # such as the test runner's captured output, which a browser may write to
    with ExitStack() as stack:
        keep = stack.enter_context
        source = {
            "path": lambda: path,
            "file": lambda: keep(path.open("rb")),
            "memory": lambda: io.BytesIO(STREAM),
            "tar": lambda: stack.enter_context(tarfile.open(path.with_suffix(".tar"))).extractfile("clip"),
            "gzip": lambda: stack.enter_context(gzip.open(path.with_suffix(".gz"))),
            "pipe": lambda: SimpleNamespace(read=io.BytesIO(STREAM).read),
        }.get(kind, lambda: keep(serving(STREAM, kind)).address)()
        video = keep(d2gvcodec.open(source, device="cpu", threads=2))

        def use_and_close():
            before, drawn = offsets(), pictures(video)
            unmoved = all(offsets().get(file) == before[file] for file in before.keys() - others.keys())
            video.close()
            return drawn, unmoved

        assert in_a_fork(use_and_close) == (WHOLE, True)
        assert pictures(video) == WHOLE


@needs_fork
def test_an_iteration_goes_on_in_both_processes(path):
    with d2gvcodec.open(path, device="cpu", threads=2) as video:
        frames = iter(video)
        next(frames)

        def rest():
            return [frame.to_rgb().tolist() for frame in frames]

        assert in_a_fork(rest) == WHOLE[1:] == rest()


FORK_WHILE_SUBMITTING = """
import os, threading, time
from d2gvcodec.files import forks
from concurrent.futures import ThreadPoolExecutor

def work():
    with forks.holding_off_forks(), ThreadPoolExecutor() as pool:
        begun.set()
        while not forks._gate._forking:
            time.sleep(0.001)
        pool.submit(int)

begun = threading.Event()
threading.Thread(target=work).start()
begun.wait()
if os.fork() == 0:
    os._exit(0)
print("forked")
"""


@needs_fork
def test_work_that_a_fork_waits_for_may_use_a_thread_pool():
    done = subprocess.run([sys.executable, "-c", FORK_WHILE_SUBMITTING], capture_output=True, text=True, timeout=60)
    assert done.stdout == "forked\n"


@needs_fork
def test_a_fork_waits_for_work_that_may_hold_locks():
    lock, begun = threading.Lock(), threading.Event()

    def work():
        with forks.holding_off_forks(), lock:
            begun.set()
            threading.Event().wait(0.1)

    threading.Thread(target=work).start()
    begun.wait()
    assert in_a_fork(lock.locked) is False


@needs_fork
def test_a_file_object_too_large_to_copy_is_refused_in_the_child_only(monkeypatch):
    monkeypatch.setattr(local, "MOST_COPIED_BYTES", len(STREAM) - 1)
    with d2gvcodec.open(io.BufferedReader(io.BytesIO(STREAM)), device="cpu") as video:
        error = in_a_fork(lambda: pictures(video))
        assert isinstance(error, InputError) and "open it in each process" in str(error)
        assert pictures(video) == WHOLE


def test_a_pickle_keeps_the_budget_and_the_file_whatever_the_folder(path, monkeypatch):
    monkeypatch.chdir(path.parent)
    for budget in {}, {"keep": 0.5}, {"keep": "auto"}, {"keep_primitives": 0.5}:
        with d2gvcodec.open(path.name, device="cpu", **budget) as video, monkeypatch.context() as moved:
            moved.chdir(path.anchor)
            with pickle.loads(pickle.dumps(video)) as copy:
                assert np.array_equal(copy.batch([1, 6], scale=4), video.batch([1, 6], scale=4))


def test_a_pickle_of_an_address():
    with serving(STREAM) as server, d2gvcodec.open(server.address, device="cpu") as video:
        copy = pickle.loads(pickle.dumps(video))
        assert pictures(copy) == WHOLE
        copy.close()


def test_a_pickle_draws_the_prefix_that_was_opened_or_says_that_it_is_gone(path):
    path.write_bytes(STREAM[: len(STREAM) // 2])
    with d2gvcodec.open(path, device="cpu") as video:
        pickled, half = pickle.dumps(video), pictures(video)
    path.write_bytes(STREAM)
    with pickle.loads(pickled) as copy:
        assert pictures(copy) == half != WHOLE
    for other in STREAM[: len(STREAM) // 3], stream_of(drawable_gops([2] * 4, seed=9)):
        path.write_bytes(other)
        with pytest.raises(InputError, match="has changed since"):
            pickle.loads(pickled)


def test_what_cannot_be_pickled_says_why(path):
    with d2gvcodec.open(io.BytesIO(STREAM)) as video, pytest.raises(D2gvError, match="open it in each process"):
        pickle.dumps(video)
    with d2gvcodec.open(path) as video:
        pass
    with pytest.raises(D2gvError, match="closed"):
        pickle.dumps(video)


CHECK_THE_LOADER = """
if __name__ == "__main__":
    import multiprocessing
    videos = [d2gvcodec.open(path) for path in sorted(Path("streams").glob("*.d2gv"))]
    batch = videos[0].batch(torch.arange(2))
    assert torch.from_numpy(batch).data_ptr() == batch.ctypes.data
    torch.manual_seed(0)
    random_clips, held = Clips("streams"), [videos[0]] * 4 + [videos[1]] * 4

    for method, workers in ("fork", 2), ("spawn", 1):
        if method in multiprocessing.get_all_start_methods():
            both = torch.utils.data.ConcatDataset([random_clips, Held(held)])
            loaded = list(DataLoader(both, batch_size=None, num_workers=workers, multiprocessing_context=method))
            assert [(clip.shape, clip.dtype) for clip in loaded[:2]] == [((8, 224, 224, 3), torch.uint8)] * 2
            assert all(clip.float().std() > 1 for clip in loaded)
            assert all((clip.numpy() == held[n].batch([n])).all() for n, clip in enumerate(loaded[2:]))
            print(method, len(loaded))
"""
HELD = """
class Held(Dataset):
    def __init__(self, videos):
        self.videos = videos

    def __len__(self):
        return len(self.videos)

    def __getitem__(self, number):
        return self.videos[number].batch([number])
"""


def test_the_documented_data_loader_with_forked_and_spawned_workers(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "api.md").read_text()
    example = next(code for code in re.findall(r"```python\n(.*?)```", page, re.DOTALL) if "DataLoader" in code)
    (tmp_path / "streams").mkdir()
    for seed in 0, 5:
        (tmp_path / "streams" / f"{seed}.d2gv").write_bytes(stream_of(drawable_gops([4, 5], seed=seed)))
    (tmp_path / "train.py").write_text(example.partition("if __name__")[0] + HELD + CHECK_THE_LOADER)
    done = subprocess.run([sys.executable, "train.py"], cwd=tmp_path, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout == "fork 10\n" * hasattr(os, "fork") + "spawn 10\n"
