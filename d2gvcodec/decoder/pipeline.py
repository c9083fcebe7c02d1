"""The decoder itself: a stream's packets become scenes, and the scenes frames."""

import math
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from d2gvcodec.bitstream.packet import SceneReader
from d2gvcodec.bitstream.reader import GopPackets, StreamReader
from d2gvcodec.decoder.ahead import OneAhead, in_order
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.damage import DamageLog, name_frames
from d2gvcodec.decoder.output import Output, least_sigma
from d2gvcodec.decoder.thumbnail import ThumbnailPainter, is_thumbnail
from d2gvcodec.decoder.timeline import Moment, Timeline
from d2gvcodec.errors import OptionError, StreamError
from d2gvcodec.files import Location, open_bytes
from d2gvcodec.machine import usable_cores
from d2gvcodec.options import as_written, check_whole
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.render import Painter, open_renderer
from d2gvcodec.scene import Scene

DEVICES = ("auto", "cpu", "gpu")
AHEAD_BYTES = 96 << 20  # of frames drawn ahead of their use, whatever the number of threads


@dataclass(frozen=True)
class _ReadyGop:
    report: GopPackets  # without the packets
    painter: Painter


class Decoder:
    def __init__(self, location: Location, budget: Budget, *, threads: int | None = None, device: str = "auto") -> None:
        check_whole("--threads", threads, 1)
        if device not in DEVICES:
            raise OptionError(f"--device is one of {', '.join(DEVICES)}, not {device!r}")
        self._threads = threads or usable_cores()
        self._share = Fraction(1) if budget.keep_primitives is None else as_written(budget.keep_primitives)
        self._recent_gop = lru_cache(maxsize=2)(self._load_one)
        source = open_bytes(location)
        try:
            self.stream = StreamReader(source)
            self.stream.take_prefix(budget.byte_limit(self.stream))
            self.format = self.stream.header.format
            self.timeline = Timeline(self.stream.header.gop_frames)
            self.damage = DamageLog(self.stream, self.timeline)
            self.damage.note_trailing_bytes()
            self._renderer = open_renderer(device)
        except BaseException:
            source.close()
            raise

    def frames(self, output: Output) -> Generator[Frame, None, None]:
        """Draws frames in parallel, while the next GoP is parsed and the caller uses the frames before them."""
        first, last = (self.timeline.locate(output.time(output.numbers[end])) for end in (0, -1))
        frame_bytes = sum(map(math.prod, output.format.plane_shapes)) * output.format.dtype.itemsize
        window = max(2, min(2 * self._threads + 1, AHEAD_BYTES // frame_bytes))
        packets = self.stream.read(range(first.gop, last.last_gop + 1))
        with closing(OneAhead(packets, partial(self._prepare, format=output.format))) as gops:
            yield from in_order(self._jobs(output, gops), self._threads, window)
        self.damage.flush()

    def frame(self, time: Fraction, format: VideoFormat) -> Frame:
        """Draws one frame. The last two GoPs stay ready, so frames near each other are quick."""
        moment = self.timeline.locate(time)
        gops = [self._recent_gop(number, format) for number in range(moment.gop, moment.last_gop + 1)]
        for gop in gops:
            self.damage.note(gop.report)
        self.damage.flush()
        return self._draw(moment, gops[0], gops[-1])

    def close(self) -> None:
        self._recent_gop.cache_clear()
        self.stream.source.close()
        self.damage.flush()

    def _jobs(self, output: Output, gops: Iterator[_ReadyGop]) -> Iterator[Callable[[], Frame]]:
        ready: dict[int, _ReadyGop] = {}
        for moment in map(self.timeline.locate, output.times()):
            while moment.last_gop not in ready:
                gop = next(gops)
                self.damage.note(gop.report)
                ready = {number: held for number, held in ready.items() if number >= moment.gop}
                ready[gop.report.number] = gop
            yield partial(self._draw, moment, ready[moment.gop], ready[moment.last_gop])

    def _load_one(self, number: int, format: VideoFormat) -> _ReadyGop:
        return self._prepare(next(self.stream.read(range(number, number + 1))), format)

    def _prepare(self, gop: GopPackets, format: VideoFormat) -> _ReadyGop:
        scene, problem = self._parse(gop)
        smallest = least_sigma(self.format, format, self.stream.header.beta)
        if self._share < 1 or smallest:
            scene = scene.top(self._share, smallest)
        filtered = not self.stream.header.beta
        try:
            if filtered and is_thumbnail(scene, format):
                painter: Painter = ThumbnailPainter(self._renderer, scene, format)
            else:
                painter = self._renderer.prepare(scene, format, filtered)
        except StreamError as error:
            raise self._refusal(gop.number, error) from None
        return _ReadyGop(replace(gop, packets=[], damage=problem or gop.damage), painter)

    def _parse(self, gop: GopPackets) -> tuple[Scene, str | None]:
        """The scene that the GoP's valid packets hold, and what is wrong with the first that is not valid."""
        shape = self.format.width, self.format.height, gop.frames
        reader, valid, problem = SceneReader(*shape, gop.coding.syntax), 0, None
        try:
            for packet in gop.packets:
                reader.read(packet)
                valid += 1
        except StreamError as error:
            problem = f"packet {valid} is not valid: {error}"
        return reader.scene() if valid else Scene.flat(*shape, self.stream.header.fallback), problem

    def _draw(self, moment: Moment, gop: _ReadyGop, following: _ReadyGop) -> Frame:
        frame = self._paint(gop, moment.time)
        return cross_fade(frame, self._paint(following, moment.fade - 1), moment.fade) if moment.fade else frame

    def _paint(self, gop: _ReadyGop, time: float) -> Frame:
        try:
            return gop.painter.paint(gop.report.coding.hidden_before + time)
        except StreamError as error:
            raise self._refusal(gop.report.number, error) from None

    def _refusal(self, gop: int, error: StreamError) -> StreamError:
        return StreamError(f"{self.stream.source.name}: {name_frames(self.timeline.frames_of(gop))}: {error}")


def cross_fade(earlier: Frame, later: Frame, fade: float) -> Frame:
    planes = []
    for before, after in zip(earlier.planes, later.planes, strict=True):
        mixed = np.subtract(after, before, dtype=np.float32)
        mixed *= fade
        mixed += before
        mixed += 0.5
        planes.append(mixed.astype(before.dtype))
    return Frame(tuple(planes), earlier.format)
