"""What an encode leaves: the stream, and the encoder's own picture of it."""

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from d2gvcodec.bitstream.container import CodedSound, write_stream
from d2gvcodec.bitstream.packet import SceneReader
from d2gvcodec.encoder.measure import EncodedGop
from d2gvcodec.errors import OptionError
from d2gvcodec.files.atomic import AtomicFile, StrPath, check_output, is_standard_output
from d2gvcodec.files.standard_output import check_standard_output, standard_output
from d2gvcodec.media.y4m import Y4mSink
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render import open_renderer, painter_for


@dataclass(frozen=True)
class Outputs:
    stream: str  # "-" is standard output
    recon: str | None
    overwrite: bool

    @classmethod
    def checked(cls, source: object, stream: StrPath, recon: StrPath | None, overwrite: bool) -> Self:
        """Refuses now, before any training, what could not be written at the end."""
        names = [os.fspath(path) for path in (stream, recon) if path is not None]
        inputs = [os.fspath(source)] if isinstance(source, str | os.PathLike) else []
        for name in names:
            if name != "-":
                check_output(name, overwrite, inputs)
            else:
                check_standard_output()
        if len({"-" if is_standard_output(name) else os.path.realpath(name) for name in names}) < len(names):
            raise OptionError(f"{names[0]}: is named for both the stream and --recon; give each its own name")
        return cls(names[0], None if recon is None else names[1], overwrite)

    def write(
        self, format: VideoFormat, gops: Sequence[EncodedGop], beta: float, sound: CodedSound | None, scratch: Path
    ) -> int:
        """Returns the stream's size. Neither output gets its name until both are written."""
        with ExitStack() as files:
            file = files.enter_context(
                standard_output(scratch) if self.stream == "-" else AtomicFile(self.stream, overwrite=self.overwrite)
            )
            size = write_stream(file, format, gops, beta=beta, sound=sound)
            file.flush()
            if self.recon is not None:
                sink = files.enter_context(Y4mSink(self.recon, format, self.overwrite))
                for frame in _reconstruct(format, gops):
                    sink.write(frame)
        return size


def _reconstruct(format: VideoFormat, gops: Sequence[EncodedGop]) -> Iterator[Frame]:
    renderer = open_renderer("cpu")
    for gop in gops:
        reader = SceneReader(format.width, format.height, gop.frames, gop.syntax)
        for packet in filter(None, gop.packets):
            reader.read(packet)
        painter = painter_for(renderer, reader.scene(), format)
        for time in range(gop.frames):
            yield painter.paint(time)
