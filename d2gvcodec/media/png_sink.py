"""One PNG file, or one for each frame."""

import os
from collections.abc import Iterable

import av
import numpy as np

from d2gvcodec.files.atomic import AtomicFile, OutputError, StrPath, check_output, write_errors
from d2gvcodec.media.av_frames import RANGES
from d2gvcodec.media.pattern import Pattern
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import bounded
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import to_rgb

_HDR_TRANSFERS = (16, 18)  # PQ and HLG, in ITU-T H.273
_WIDE_PRIMARIES = (9, 11, 12)  # BT.2020 and the two kinds of P3


class PngSink(Sink):
    """Numbers start at 1. No file gets its name before the last is written."""

    def __init__(self, path: str, format: VideoFormat, overwrite: bool, inputs: Iterable[StrPath] = ()) -> None:
        super().__init__(path, format)
        self._pattern, self._overwrite = Pattern.parse(path), overwrite
        self._outputs: list[AtomicFile] = []
        check_output(self._path(1), overwrite, inputs)
        if self._pattern:
            with write_errors(path):
                for number in self._pattern.existing_numbers():
                    check_output(self._path(number), overwrite, inputs)

    def _path(self, number: int) -> str:
        return self._pattern.path(number) if self._pattern else self.name

    def _write(self, frame: Frame) -> None:
        if self._outputs and not self._pattern:
            stem, extension = os.path.splitext(self.name)
            raise OutputError(
                f"{self.name}: a PNG file holds one frame; add --frames 1, or use a pattern: {stem}%05d{extension}"
            )
        data = _encode(Frame(frame.planes, self.format))
        self._outputs.append(AtomicFile(self._path(self.frames_written + 1), overwrite=self._overwrite, durable=False))
        with self._outputs[-1].file as file:
            file.write(data)

    def _commit(self) -> None:
        if not self._outputs:
            raise OutputError(f"{self.name}: there are no frames to write")
        for output in self._outputs:
            output.commit()

    def _discard(self) -> None:
        for output in self._outputs:
            output.discard()


def _encode(frame: Frame) -> bytes:
    format = frame.format
    layout, dtype = ("rgb24", np.uint8) if format.depth == 8 else ("rgb48be", np.uint16)
    picture = av.VideoFrame.from_ndarray(to_rgb(frame, dtype), layout)
    encoder = av.CodecContext.create("png", "w")
    encoder.width, encoder.height, encoder.pix_fmt = format.width, format.height, layout
    encoder.options = {"pred": "paeth", "compression_level": "3"}
    encoder.thread_count = 1
    if format.aspect:
        encoder.sample_aspect_ratio = bounded(format.aspect)
    # Ordinary video stays untagged: given BT.709's curve, viewers would show it paler than players do.
    if format.transfer in _HDR_TRANSFERS or format.primaries in _WIDE_PRIMARIES:
        picture.color_primaries, picture.color_trc = format.primaries, format.transfer
        picture.colorspace, picture.color_range = 0, RANGES[True]
    return b"".join(bytes(packet) for packet in [*encoder.encode(picture), *encoder.encode(None)])
