"""Any binary file object is read, or gets one of our errors."""

import codecs
import gzip
import io
import zipfile
from itertools import combinations
from types import SimpleNamespace

import pytest

from d2gvcodec.errors import InputError, OptionError
from tests.streams import opaque_gops, read_all, reader_of, stream_of

GOPS = opaque_gops([[90, 150]] * 3)
STREAM = stream_of(GOPS)
PACKETS = [gop.packets for gop in GOPS]
METHODS = ("read", "readinto", "seek", "tell", "seekable")


def packets_of(file):
    return [gop.packets for gop in read_all(reader_of(file))]


def file_with(names=METHODS, **changes):
    """A change is given the file, and then the method's own arguments."""
    file = io.BytesIO(b"before" + STREAM)
    file.seek(6)
    changed = {name: lambda *given, change=change: change(file, *given) for name, change in changes.items()}
    return SimpleNamespace(**{name: getattr(file, name) for name in names} | changed)


def fail(*_):
    raise RuntimeError("out of\norder")


def test_every_part_of_the_interface():
    for names in (names for count in range(len(METHODS) + 1) for names in combinations(METHODS, count)):
        if {"read", "readinto"} & set(names):
            assert packets_of(file_with(names)) == PACKETS, names
        else:
            with pytest.raises(OptionError, match="binary file"):
                packets_of(file_with(names))


@pytest.mark.parametrize(
    "changes",
    [
        {"read": lambda file, count: bytearray(file.read(count))},
        {"read": lambda file, count: memoryview(file.read(count))},
        {"read": lambda file, count: file.read(1)},
        {"read": lambda file, count: file.read()},
        {"read": lambda file, count: file.read(count + 5), "seekable": lambda file: False},
        {"seek": lambda file, *place: file.seek(*place) and None},
        {"seek": lambda file, position: file.seek(position)},
        {"seek": fail},
        {"tell": fail},
        {"tell": lambda file: None},
        {"seekable": fail},
        {"name": fail},
        {"encoding": fail},
    ],
)
def test_odd_ways_are_read(changes):
    assert packets_of(file_with(**changes)) == PACKETS


@pytest.mark.parametrize(
    "changes",
    [
        {"read": fail},
        {"read": lambda file: file.read()},
        {"read": lambda file, count: count},
        {"read": lambda file, count: None},
        {"seek": lambda file, position, whence=0: file.seek(position, whence) if whence else fail()},
    ],
)
def test_failures_are_one_line_of_ours(changes):
    with pytest.raises(InputError, match=r"\Athe stream: .*\Z"):
        packets_of(file_with(**changes))


def test_files_of_the_standard_library(tmp_path):
    with zipfile.ZipFile(tmp_path / "a.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("clip", STREAM)
    with zipfile.ZipFile(tmp_path / "a.zip") as archive:
        assert packets_of(archive.open("clip")) == PACKETS
    with (tmp_path / "out").open("w+b") as unflushed:
        unflushed.write(STREAM)
        unflushed.seek(0)
        assert packets_of(unflushed) == PACKETS
    with (tmp_path / "out").open("ab") as write_only:
        write_only.seek(0)
        for file in gzip.GzipFile(fileobj=io.BytesIO(gzip.compress(STREAM)[:-40])), unflushed, write_only:
            with pytest.raises(InputError, match="cannot read"):
                packets_of(file)
    with pytest.raises(OptionError, match="gives text"):
        packets_of(codecs.getreader("latin-1")(io.BytesIO(STREAM)))
