"""The grid of tiles that a HEIC or AVIF photograph is made of. FFmpeg gives each tile as a stream, and PyAV no more."""

import struct
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from d2gvcodec.errors import InputError
from d2gvcodec.media.cropping import Crop, with_size
from d2gvcodec.media.file_bytes import Box, FileBytes
from d2gvcodec.media.orientation import Orientation
from d2gvcodec.media.source import check_size
from d2gvcodec.picture import UNSPECIFIED, Frame, VideoFormat

_FULL_BOX = 4  # bytes of version and flags
_LONGEST_PROPERTY = 32  # bytes, of those that are used here
_QUARTER_TURNS = (  # anticlockwise
    Orientation(),
    Orientation(transpose=True, flip_down=True),
    Orientation(flip_across=True, flip_down=True),
    Orientation(transpose=True, flip_across=True),
)
_MIRRORS = (Orientation(flip_down=True), Orientation(flip_across=True))


@dataclass(frozen=True)
class Grid:
    name: str  # of the file
    width: int
    height: int
    tiles: list[int]  # their item numbers, which are FFmpeg's stream ids, row by row
    properties: list[tuple[bytes, bytes]]  # kind and content, in the order in which they apply

    def assemble(self, tiles: Iterator[Frame]) -> Frame:
        """The upright photograph, from its tiles as they are stored."""
        frame = self._join(tiles)
        for kind, content in self.properties:
            if kind == b"irot":
                frame = _QUARTER_TURNS[content[0] & 3].apply(frame)
            elif kind == b"imir":
                frame = _MIRRORS[content[0] & 1].apply(frame)
            elif kind == b"clap":
                frame = _aperture(frame.format, struct.unpack(">4IiIiI", content)).apply(frame)
            elif kind == b"colr" and content.startswith(b"nclx"):
                frame = Frame(frame.planes, _with_colour(frame.format, *struct.unpack_from(">3HB", content, 4)))
        return frame

    def _join(self, tiles: Iterator[Frame]) -> Frame:
        first = next(tiles)
        columns, rows = -(-self.width // first.format.width), -(-self.height // first.format.height)
        format = with_size(first.format, self.width, self.height)
        planes = tuple(np.empty(shape, format.dtype) for shape in format.plane_shapes)
        for number in range(len(self.tiles)):
            tile = next(tiles) if number else first
            if columns * rows != len(self.tiles) or tile.format != first.format:
                raise InputError(f"{self.name}: its tiles do not make a picture of {self.width}x{self.height}")
            row, column = divmod(number, columns)
            for plane, part in zip(planes, tile.planes, strict=True):
                height, width = part.shape
                place = plane[row * height : (row + 1) * height, column * width : (column + 1) * width]
                place[:] = part[: place.shape[0], : place.shape[1]]
        return Frame(planes, format)


def is_photograph(data: FileBytes) -> bool:
    """A HEIF file with no moving track."""
    kinds = {box.kind for box in data.boxes(0, data.size)} if data.at(4, 4) == b"ftyp" else set()
    return b"meta" in kinds and b"moov" not in kinds


def main_grid(data: FileBytes, name: str) -> Grid | None:
    """None where the photograph's main picture is a single coded one."""
    meta = _children(data, _children(data, Box(b"", 0, data.size))[b"meta"], _FULL_BOX)
    if not {b"pitm", b"iinf", b"iref", b"iprp"} <= meta.keys():
        return None
    item = data.number(meta[b"pitm"].start + _FULL_BOX, _number_bytes(data, meta[b"pitm"]))
    kind = _item_kind(data, meta[b"iinf"], item)
    if kind == b"iovl":
        raise InputError(f"{name}: is a HEIF overlay of several pictures, which cannot be read; convert it to PNG")
    if kind != b"grid":
        return None
    properties = list(_properties(data, meta[b"iprp"], item))
    width, height = struct.unpack_from(">II", dict(properties).get(b"ispe", bytes(12)), _FULL_BOX)
    check_size(name, width, height)
    return Grid(name, width, height, _inputs(data, meta[b"iref"], item), properties)


def _children(data: FileBytes, box: Box, skip: int = 0) -> dict[bytes, Box]:
    """The first of each kind."""
    return {child.kind: child for child in reversed(list(data.boxes(box.start + skip, box.end)))}


def _number_bytes(data: FileBytes, box: Box, first_wide_version: int = 1) -> int:
    return 4 if data.number(box.start, 1) >= first_wide_version else 2


def _item_kind(data: FileBytes, iinf: Box, item: int) -> bytes:
    for entry in data.boxes(iinf.start + _FULL_BOX + _number_bytes(data, iinf), iinf.end):
        width = _number_bytes(data, entry, first_wide_version=3)
        if data.number(entry.start + _FULL_BOX, width) == item:
            return data.at(entry.start + _FULL_BOX + width + 2, 4)
    return b""


def _inputs(data: FileBytes, iref: Box, item: int) -> list[int]:
    width = _number_bytes(data, iref)
    for box in data.boxes(iref.start + _FULL_BOX, iref.end):
        if box.kind == b"dimg" and data.number(box.start, width) == item:
            count = data.number(box.start + width, 2)
            return [data.number(box.start + width + 2 + index * width, width) for index in range(count)]
    return []


def _properties(data: FileBytes, iprp: Box, item: int) -> Iterator[tuple[bytes, bytes]]:
    parts = _children(data, iprp)
    if not {b"ipco", b"ipma"} <= parts.keys():
        return
    listed, ipma = list(data.boxes(parts[b"ipco"].start, parts[b"ipco"].end)), parts[b"ipma"]
    item_bytes, index_bytes = _number_bytes(data, ipma), 1 + data.number(ipma.start + 3, 1) % 2
    offset = ipma.start + _FULL_BOX + 4
    while offset < min(ipma.end, data.size) and data.number(offset, item_bytes) != item:
        offset += item_bytes + 1 + index_bytes * data.number(offset + item_bytes, 1)
    for entry in range(data.number(offset + item_bytes, 1) if offset < ipma.end else 0):
        index = data.number(offset + item_bytes + 1 + entry * index_bytes, index_bytes)
        index &= (1 << 8 * index_bytes - 1) - 1  # the top bit says whether the property is essential
        if 1 <= index <= len(listed):
            box = listed[index - 1]
            content = data.at(box.start, min(box.end - box.start, _LONGEST_PROPERTY))
            yield box.kind, content.ljust(_LONGEST_PROPERTY, b"\0")


def _aperture(format: VideoFormat, terms: Sequence[int]) -> Crop:
    """The terms are four ratios: the width, the height, and how far right and down the centre is moved."""
    width, height, right, down = (Fraction(a, b or 1) for a, b in zip(terms[::2], terms[1::2], strict=True))
    left, top = int((format.width - width) / 2 + right), int((format.height - height) / 2 + down)
    return Crop(left, format.width - left - round(width), top, format.height - top - round(height))


def _with_colour(format: VideoFormat, primaries: int, transfer: int, matrix: int, flags: int) -> VideoFormat:
    """The container's tags come before those of the tiles. Matrix 0 is RGB, which the decoder has dealt with."""
    if matrix == 0 or max(primaries, transfer, matrix) > 255:
        return format
    matrix = format.matrix if matrix == UNSPECIFIED else matrix
    return replace(format, primaries=primaries, transfer=transfer, matrix=matrix, full_range=bool(flags & 128))
