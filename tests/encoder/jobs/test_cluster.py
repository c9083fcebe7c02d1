"""A real Dask scheduler and real workers, on loopback."""

import json
import os
import signal
import socket
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import distributed
import psutil
import pytest
import stand_in
from stand_in import make_frames, wait_until

from d2gvcodec.encoder.jobs import cluster
from d2gvcodec.errors import D2gvError, D2gvWarning


class Dask:
    def __init__(self, spawn, folder):
        self._spawn, self._folder = spawn, folder
        contact = folder / "scheduler.json"
        self.scheduler = self._start("scheduler", "--port", 0, "--scheduler-file", contact)
        wait_until(lambda: contact.exists() and contact.read_text().rstrip().endswith("}"))
        self.address = json.loads(contact.read_text())["address"]

    def add_worker(self):
        return self._start("worker", self.address, "--nthreads", 1, "--no-nanny", "--local-directory", self._folder)

    def _start(self, role, *arguments):
        loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
        path = os.pathsep.join([str(Path(stand_in.__file__).parent), *sys.path])
        options = {"env": os.environ | {"PYTHONPATH": path}, "cwd": self._folder, "stderr": subprocess.DEVNULL}
        return self._spawn("-m", f"distributed.cli.dask_{role}", *arguments, *loopback, **options)


@pytest.fixture
def dask(spawn, tmp_path_factory):
    return Dask(spawn, tmp_path_factory.mktemp("dask"))


def test_a_worker_killed_midway_loses_nothing(encode, coder, dask, output, tmp_path):
    workers = {worker.pid: worker for worker in (dask.add_worker(), dask.add_worker())}
    frames, read = make_frames(60), []
    encode(frames, tmp_path / "local.d2gv")
    (coder.folder / "log").unlink()
    for first in range(0, 60, 5):
        coder.order("hold", first)
    with ThreadPoolExecutor() as background:
        job = background.submit(encode, (read.append(1) or frame for frame in frames), output, cluster=dask.address)
        wait_until(lambda: len(coder.calls()) == 2 or job.done())
        assert len(read) <= 5 * 4  # a GoP for each worker, one sent ahead and one read ahead
        victim = coder.calls()[0]
        trainer = psutil.Process(victim["pid"])
        workers[trainer.ppid()].kill()
        wait_until(lambda: stand_in.has_ended(trainer.pid))
        for first in range(0, 60, 5):
            coder.release(first)
    assert job.result().frames == 60
    assert coder.started().count(victim["first"]) == 2
    assert output.read_bytes() == (tmp_path / "local.d2gv").read_bytes()


def test_ctrl_c_frees_the_workers(start, coder, dask, clip, output):
    dask.add_worker()
    coder.order("hold", 0)
    process = start(clip, "-o", output, "--cluster", dask.address, "--frames", 5, "--quiet")
    wait_until(lambda: coder.calls() or process.poll())
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1], process.returncode) == (b"d2gv-encode: interrupted\n", 130)
    wait_until(lambda: stand_in.has_ended(coder.calls()[0]["pid"]))


def test_a_worker_answers_the_scheduler_while_it_checks_its_device(encode, coder, dask, clip, output, monkeypatch):
    monkeypatch.setattr(cluster, "choose_device", coder.choose_device)
    coder.order("hold", "device")
    worker = dask.add_worker()
    with ThreadPoolExecutor() as background, pytest.warns(D2gvWarning, match="on a worker, the stand-in has no GPU"):
        job = background.submit(encode, clip, output, frames=5, device="auto", cluster=dask.address)
        wait_until(lambda: coder.calls("choosing") or job.done())
        with distributed.Client(dask.address, set_as_default=False) as client:
            assert list(client.run(os.getpid).values()) == [worker.pid]
        assert not job.done()
        coder.release("device")
        assert job.result().frames == 5
    assert coder.calls("choosing")[0]["pid"] == coder.calls()[0]["pid"] != worker.pid


def test_each_way_that_a_cluster_fails_is_an_error(encode, coder, dask, clip, output, expected, monkeypatch):
    with monkeypatch.context() as patch, pytest.raises(D2gvError, match="has had no workers"):
        patch.setattr(cluster, "NO_WORKER_SECONDS", 0)
        encode(clip, output, cluster=dask.address)

    dask.add_worker()
    with monkeypatch.context() as patch, pytest.raises(D2gvError, match="another version"):
        patch.setattr(cluster, "source_version", lambda: "another")
        encode(clip, output, cluster=dask.address)

    def kill_the_scheduler(share):
        if len(coder.calls()) > 1 and list(output.parent.glob("*.work/*.gop")):
            dask.scheduler.kill()

    coder.order("hold", 10)
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 2.0)
    with pytest.raises(D2gvError, match="lost the connection"):
        encode(clip, output, cluster=dask.address, progress=kill_the_scheduler)
    coder.release(10)
    assert encode(clip, output).resumed
    assert output.read_bytes() == expected


def test_no_scheduler_is_one_line(encode, clip, output, monkeypatch, capfd):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        port = reserved.getsockname()[1]
        for address in (f"tcp://127.0.0.1:{port}", f"nonsense://127.0.0.1:{port}"):
            with pytest.raises(D2gvError, match=r"^[^\n]*cannot reach a Dask scheduler[^\n]*$"):
                encode(clip, output, cluster=address)
    assert capfd.readouterr().err == ""


def test_the_missing_extra_is_named(encode, clip, output, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(D2gvError, match=r"extra \[cluster\]"):
        encode(clip, output, cluster="unused")
