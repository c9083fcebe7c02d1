"""Tells a photograph with more after it (a video, a gain map, a preview) from a stream of JPEG pictures."""

import re
from typing import NamedTuple

from d2gvcodec.media.file_bytes import FileBytes

_START, _END = b"\xff\xd8\xff", 0xD9
_SIZE_MARKERS = (0xC0, 0xC1, 0xC2, 0xC3)  # the frame headers that FFmpeg's mjpeg decoder takes
_APP2 = 0xE2
_MARKER = re.compile(rb"\xff[^\x00\x01\xd0-\xd7\xff]")  # the others may stand inside a scan
_PHOTO_EXTENSIONS = (".jpg", ".jpeg", ".jpe", ".jfif", ".mpo")
_MOST_IN_A_PHOTO = 12  # pictures; a phone adds previews, gain maps, depth maps and mattes
_WINDOW = 4096  # bytes searched at a time
_LONGEST_PADDING = 1 << 16  # bytes between two pictures of a stream


class _Picture(NamedTuple):
    end: int
    size: bytes  # height and width, as stored
    lists_others: bool  # in a Multi-Picture Format segment


def main_picture(data: FileBytes, name: str) -> bytes | None:
    """The first picture of a JPEG photograph. None for a stream of pictures, and for any other file."""
    first = _picture_at(data, 0)
    if first is None:
        return None
    pictures = [first]
    while len(pictures) <= _MOST_IN_A_PHOTO and (following := _picture_after(data, pictures[-1].end)):
        pictures.append(following)
    alike = sum(picture.size == first.size for picture in pictures)
    may_be_a_pair = first.lists_others or name.lower().endswith(_PHOTO_EXTENSIONS)  # for two eyes, say
    is_stream = len(pictures) > _MOST_IN_A_PHOTO or alike > (2 if may_be_a_pair else 1)
    return None if is_stream else data.at(0, first.end)


def is_whole(picture: bytes) -> bool:
    """Whether the last scan has an end."""
    return picture.rfind(bytes([0xFF, _END])) > picture.rfind(b"\xff\xda")


def _picture_after(data: FileBytes, offset: int) -> _Picture | None:
    gap = data.at(offset, _LONGEST_PADDING).find(_START)
    return None if gap < 0 else _picture_at(data, offset + gap)


def _picture_at(data: FileBytes, offset: int) -> _Picture | None:
    if data.at(offset, 3) != _START:
        return None
    offset, size, lists_others = offset + 2, b"", False
    while offset + 1 < data.size:
        found = _MARKER.search(data.at(offset, _WINDOW))
        if not found:
            offset += _WINDOW - 1
            continue
        marker, offset = found[0][1], offset + found.end()
        if marker == _END:
            return _Picture(offset, size, lists_others) if size else None
        if marker == _START[1]:
            return None
        if marker in _SIZE_MARKERS:
            size = data.at(offset + 3, 4)
        lists_others |= marker == _APP2 and data.at(offset + 2, 4) == b"MPF\0"
        offset += data.number(offset, 2)
    return None
