"""Photographs and numbered pictures."""

from collections.abc import Iterator
from fractions import Fraction
from itertools import pairwise
from typing import BinaryIO

import av

from d2gvcodec.errors import InputError
from d2gvcodec.media import heif, jpeg
from d2gvcodec.media.av_frames import FrameImporter
from d2gvcodec.media.cropping import Crop
from d2gvcodec.media.decoding import decode, decode_picture
from d2gvcodec.media.demuxing import Track, find_video, limit_decoder, open_container, read_errors
from d2gvcodec.media.file_bytes import FileBytes
from d2gvcodec.media.orientation import Orientation
from d2gvcodec.media.pattern import Pattern
from d2gvcodec.media.pyav import fraction, stated_crop
from d2gvcodec.media.source import Source, WarnOnce, assume_rate, warn
from d2gvcodec.media.uniform import in_first_format
from d2gvcodec.picture import Frame


def read_numbered_pictures(pattern: Pattern, name: str, rate: Fraction | None) -> Source:
    numbers = pattern.existing_numbers()
    if not numbers:
        raise InputError(f"{name}: no file has this name or fits it as a pattern")
    if missing := [earlier + 1 for earlier, later in pairwise(numbers) if later > earlier + 1]:
        warn(name, f"the numbers have gaps, the first at {missing[0]}; the files that exist follow one another")
    importer = FrameImporter(rate or assume_rate(name), WarnOnce(name))
    frames = (_read_picture(pattern.path(number), importer) for number in numbers)
    return Source(name, in_first_format(name, frames), len(numbers))


def read_photograph(file: BinaryIO, name: str, importer: FrameImporter) -> Frame | None:
    """The main picture of a JPEG or HEIF file, whatever else it holds. None for any other file."""
    data = FileBytes(file)
    with read_errors(name):
        if picture := jpeg.main_picture(data, name):
            return _bare_picture("mjpeg", picture, name, importer)
        if not heif.is_photograph(data):
            return None
        grid = heif.main_grid(data, name)
        return grid.assemble(_tiles(file, grid, importer)) if grid else _first_picture(file, name, importer)


def _read_picture(path: str, importer: FrameImporter) -> Frame:
    importer.orientation, importer.crop = Orientation(), Crop()
    with read_errors(path), open(path, "rb") as file:
        if path.lower().endswith(".tga"):  # it has no signature to be recognised by
            return _bare_picture("targa", file.read(), path, importer)
        return read_photograph(file, path, importer) or _first_picture(file, path, importer)


def _bare_picture(codec: str, data: bytes, name: str, importer: FrameImporter) -> Frame:
    picture, decoder = decode_picture(codec, data, name)
    return importer.convert(picture, fraction(decoder.sample_aspect_ratio))


def _first_picture(file: BinaryIO, name: str, importer: FrameImporter) -> Frame:
    index = find_video(file, name)
    with open_container(file, name) as container:
        track = Track(container, index, file, name)
        picture = next(decode(track, WarnOnce(name))).picture
        assert picture is not None
        importer.crop = Crop(*stated_crop(track.video))
        return importer.convert(picture, fraction(track.video.sample_aspect_ratio))


def _tiles(file: BinaryIO, grid: heif.Grid, importer: FrameImporter) -> Iterator[Frame]:
    with open_container(file, grid.name) as container:
        packets = {packet.stream.id: packet for packet in container.demux() if packet.size and packet.stream}
        missing = InputError(f"{grid.name}: a tile of its picture is missing, damaged, or in a codec that FFmpeg lacks")
        if not grid.tiles or any(item not in packets or packets[item].is_corrupt for item in grid.tiles):
            raise missing
        for item in grid.tiles:
            video = packets[item].stream
            if not isinstance(video, av.VideoStream) or video.codec_context is None:
                raise missing
            limit_decoder(video.codec_context, grid.name)
            pictures = video.decode(packets[item]) + video.decode(None)
            if not pictures:
                raise missing
            yield importer.as_stored(pictures[0], None)
            video.codec_context.flush_buffers()  # a grid may use a tile twice
