"""How much of a stream to use."""

import math
from dataclasses import dataclass
from fractions import Fraction

from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import StreamError
from d2gvcodec.options import as_written, at_most_one, check_share, check_whole, parse_bitrate


@dataclass(frozen=True)
class Budget:
    keep: float | None = None  # a share of the file's bytes
    max_bytes: int | None = None
    bitrate: float | str | None = None
    keep_primitives: float | None = None  # a share of each GoP's order

    def __post_init__(self) -> None:
        at_most_one(keep=self.keep, bytes=self.max_bytes, bitrate=self.bitrate, keep_primitives=self.keep_primitives)
        check_share("--keep", self.keep)
        check_share("--keep-primitives", self.keep_primitives)
        check_whole("--bytes", self.max_bytes, 0)
        if self.bitrate is not None:
            parse_bitrate(self.bitrate)

    def byte_limit(self, stream: StreamReader) -> int | None:
        """The length of the prefix to use, or None for all there is."""
        if self.max_bytes is not None:
            limit = int(self.max_bytes)
            request = f"--bytes {limit} is"
        elif self.keep is not None:
            size = stream.source.size or stream.source.measure(stream.whole_bytes + 1)
            limit = math.floor(as_written(self.keep) * size)
            request = f"--keep {float(self.keep):g} leaves {limit} bytes,"
        elif self.bitrate is not None:
            bitrate = parse_bitrate(self.bitrate)
            seconds = Fraction(sum(stream.header.gop_frames)) / stream.header.format.rate
            limit = math.floor(as_written(bitrate) * seconds / 8)
            request = f"--bitrate {bitrate:g} allows {limit} bytes,"
        else:
            return None
        if limit < stream.header_bytes:
            raise StreamError(
                f"{stream.source.name}: {request} less than the header, which needs {stream.header_bytes}"
            )
        return limit
