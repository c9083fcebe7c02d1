"""The header's extensions: what a decoder can ignore. Those of HDR video belong to the format."""

import struct
from dataclasses import replace

from d2gvcodec.bitstream.varint import FieldReader, varints
from d2gvcodec.errors import StreamError
from d2gvcodec.picture import VideoFormat
from d2gvcodec.picture.hdr import LightLevel, Mastering

Extensions = tuple[tuple[int, bytes], ...]  # tag and data

FIRST_PRIVATE_TAG = 128
_FORMAT_FIELDS = {  # by tag
    1: ("mastering", Mastering, struct.Struct("<8H2I")),
    2: ("light_level", LightLevel, struct.Struct("<2H")),
}


def write_extensions(format: VideoFormat, others: Extensions) -> bytes:
    extensions = list(others)
    for tag, (name, _, layout) in _FORMAT_FIELDS.items():
        if (values := getattr(format, name)) is not None:
            try:
                extensions.append((tag, layout.pack(*values)))
            except (struct.error, TypeError):
                raise StreamError(f"a stream cannot hold the {name} {values!r}") from None
    return b"".join(varints(tag, len(data)) + data for tag, data in sorted(extensions))


def read_extensions(fields: FieldReader, format: VideoFormat, version: int) -> tuple[VideoFormat, Extensions]:
    """The format with what the extensions add to it, and those that this decoder does not know."""
    others, tag = [], -1
    while not fields.at_end:
        tag = fields.varint("extension tag", tag + 1, 255)
        data = fields.take("extension data", fields.varint("extension size"))
        if version == 1 or tag not in _FORMAT_FIELDS:
            others.append((tag, data))
            continue
        name, kind, layout = _FORMAT_FIELDS[tag]
        if len(data) == layout.size:
            format = replace(format, **{name: kind(*layout.unpack(data))})
    return format, tuple(others)
