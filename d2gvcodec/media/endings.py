"""Whether a file stops before its own structure says that it should. FFmpeg often reads such a file without a word."""

from collections.abc import Callable

from d2gvcodec.media.file_bytes import FileBytes

_SEGMENT, _CLUSTER = 0x18538067, 0x1F43B675  # Matroska's elements that may have no stated size
_ASF_FILE_PROPERTIES = bytes.fromhex("a1dcab8c47a9cf118ee400c00c205365")
_MXF_KEY = bytes.fromhex("060e2b34")
_LAST_BYTES = 1 << 17  # more than the longest page of Ogg, or packet of an MPEG program stream


def is_cut_short(data: FileBytes, demuxer: str) -> bool:
    """False where the format cannot tell. Foreign bytes after the end are not a cut."""
    check = _CHECKS.get(demuxer.split(",")[0])
    return check is not None and check(data)


def _mp4(data: FileBytes) -> bool:
    boxes = [box for box in data.boxes(0, data.size) if box.kind in (b"moov", b"moof", b"mdat")]
    return bool(boxes) and (boxes[-1].end > data.size or boxes[-1].kind == b"moof")


def _matroska(data: FileBytes) -> bool:
    def variable_integer(offset: int) -> tuple[int, int]:
        length = 9 - data.number(offset, 1).bit_length() if offset < data.size else 1
        return data.number(offset, length), length

    offset = 0
    while offset < data.size:
        element, element_length = variable_integer(offset)
        if element_length > 4:
            return False
        size, size_length = variable_integer(offset + element_length)
        unknown = (1 << 7 * size_length) - 1
        offset += element_length + size_length
        if element in (_SEGMENT, _CLUSTER) and size & unknown == unknown:  # a live recording: look inside
            continue
        offset += size & unknown
        if element == _SEGMENT:
            break
    return offset > data.size


def _avi(data: FileBytes) -> bool:
    offset = 0
    while offset < data.size and (kind := data.at(offset, 4)).isascii() and kind[:1].isalnum():
        size = data.number(offset + 4, 4, "little")
        if kind in (b"RIFF", b"LIST") and size in (0, 0xFFFFFFFF):  # written to a pipe, or never closed: look inside
            offset += 12
        elif offset + 8 + size > data.size:
            return kind in (b"RIFF", b"LIST") or kind[:2].isdigit()
        else:
            offset += 8 + size + size % 2
    return False


def _ogg(data: FileBytes) -> bool:
    tail = data.tail(_LAST_BYTES)
    page = tail[tail.rfind(b"OggS\0") :]
    if len(page) < 27:
        return True
    ends_its_stream, segments = page[5] & 4, page[26]
    return not ends_its_stream or 27 + segments + sum(page[27 : 27 + segments]) > len(page)


def _transport_stream(data: FileBytes) -> bool:
    # From a sync byte to the end of its packet, and to the next sync byte: plain, Blu-ray's, with error correction.
    layouts = ((188, 188), (188, 192), (204, 204))
    return not any(all(data.at(data.size - last - i * step, 1) == b"G" for i in range(4)) for last, step in layouts)


def _program_stream(data: FileBytes) -> bool:
    tail = data.tail(_LAST_BYTES)
    starts = (tail.rfind(b"\0\0\1" + bytes([stream])) for stream in (0xBD, 0xBE, 0xC0, *range(0xE0, 0xF0)))
    start = max(starts)
    return start >= 0 and start + 6 + int.from_bytes(tail[start + 4 : start + 6]) > len(tail)


def _flv(data: FileBytes) -> bool:
    """Each tag is followed by its length."""
    length = data.number(data.size - 4, 4)
    return data.number(data.size - 4 - length + 1, 3) + 11 != length


def _asf(data: FileBytes) -> bool:
    start = data.at(0, _LAST_BYTES).find(_ASF_FILE_PROPERTIES)
    is_live = data.number(start + 88, 1) & 1
    return start >= 0 and not is_live and data.number(start + 40, 8, "little") > data.size


def _mxf(data: FileBytes) -> bool:
    offset = 0
    while data.at(offset, 4) == _MXF_KEY:
        first = data.number(offset + 16, 1)
        offset += 17 + (first if first < 128 else first - 128 + data.number(offset + 17, first - 128))
    return offset > data.size


def _obu(data: FileBytes) -> bool:
    offset = 0
    while (header := data.number(offset, 1)) & 2:  # it has a size
        offset += 2 if header & 4 else 1
        size = 0
        for shift in range(0, 56, 7):
            byte, offset = data.number(offset, 1), offset + 1
            size |= (byte & 127) << shift
            if byte < 128:
                break
        offset += size
    return offset > data.size


def _gif(data: FileBytes) -> bool:
    def palette_bytes(flags_at: int) -> int:
        flags = data.number(flags_at, 1)
        return 6 << (flags & 7) if flags & 128 else 0

    offset = 13 + palette_bytes(10)
    while (kind := data.at(offset, 1)) in (b"!", b","):  # an extension or a picture, each with a chain of blocks
        offset += 2 if kind == b"!" else 11 + palette_bytes(offset + 9)
        while length := data.number(offset, 1):
            offset += 1 + length
        offset += 1
    return offset > data.size


def _animated_png(data: FileBytes) -> bool:
    offset = 8
    while offset < data.size and data.at(offset + 4, 4) != b"IEND":
        offset += 12 + data.number(offset, 4)
    return offset >= data.size


_CHECKS: dict[str, Callable[[FileBytes], bool]] = {
    "apng": _animated_png,
    "asf": _asf,
    "avi": _avi,
    "flv": _flv,
    "gif": _gif,
    "matroska": _matroska,
    "mov": _mp4,
    "mpeg": _program_stream,
    "mpegts": _transport_stream,
    "mxf": _mxf,
    "obu": _obu,
    "ogg": _ogg,
}
