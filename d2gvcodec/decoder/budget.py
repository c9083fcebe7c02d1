"""How much of a stream to use."""

import math
from dataclasses import dataclass
from fractions import Fraction

from d2gvcodec.bitstream.header import Header
from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.errors import OptionError, StreamError
from d2gvcodec.options import as_written, at_most_one, check_share, check_whole, is_number, parse_bitrate

AUTO = "auto"
# Where the header does not say how many layers a small picture needs: the dB by which a prefix may be worse at full
# size, for each halving of the sides. Real clips allow from 1.0 to 2.7.
SHRINKING_GAIN = 1.0


@dataclass(frozen=True)
class Budget:
    keep: float | str | None = None  # a share of the file's bytes, or AUTO
    max_bytes: int | None = None
    bitrate: float | str | None = None
    keep_primitives: float | None = None  # a share of each GoP's order

    def __post_init__(self) -> None:
        at_most_one(keep=self.keep, bytes=self.max_bytes, bitrate=self.bitrate, keep_primitives=self.keep_primitives)
        if not (self.keep is None or self._is_auto or (is_number(self.keep) and 0 <= float(self.keep) <= 1)):
            raise OptionError(f"--keep is a share from 0 to 1, such as 0.5, or {AUTO}, not {self.keep!r}")
        check_share("--keep-primitives", self.keep_primitives)
        check_whole("--bytes", self.max_bytes, 0)
        if self.bitrate is not None:
            parse_bitrate(self.bitrate)

    @property
    def _is_auto(self) -> bool:
        return isinstance(self.keep, str) and self.keep == AUTO

    def layers(self, header: Header, ratio: float) -> int:
        """The layers to use for a picture that is `ratio` times smaller than what it shows."""
        if not self._is_auto or ratio <= 1 or not header.layers:
            return len(header.layers)
        if header.enough or header.beta:
            return header.enough_layers(ratio)
        least = header.layers[-1].psnr - SHRINKING_GAIN * math.log2(min(ratio, ENOUGH_SCALES[-1]))
        return next(count for count, layer in enumerate(header.layers, 1) if layer.psnr >= least)

    def byte_limit(self, stream: StreamReader) -> int | None:
        """The length of the prefix to use, or None for all there is."""
        if self.max_bytes is not None:
            limit = int(self.max_bytes)
            request = f"--bytes {limit} is"
        elif self.keep is not None and not isinstance(self.keep, str):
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
