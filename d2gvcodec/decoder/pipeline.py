"""The decoder itself: a stream's packets become scenes, and the scenes frames."""

import math
import os
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from contextlib import closing
from fractions import Fraction
from functools import lru_cache, partial

import numpy as np

from d2gvcodec.bitstream.header import Header
from d2gvcodec.bitstream.reader import GopPackets, StreamReader
from d2gvcodec.decoder.ahead import OneAhead, in_order, run_all
from d2gvcodec.decoder.budget import Budget
from d2gvcodec.decoder.damage import DamageLog, name_frames
from d2gvcodec.decoder.gop import ParsedGop, ReadyGop, parse_gop
from d2gvcodec.decoder.output import Output, View
from d2gvcodec.decoder.timeline import Moment, Timeline
from d2gvcodec.errors import D2gvError, InputError, OptionError
from d2gvcodec.files import Location, is_address, lasting_name, open_bytes
from d2gvcodec.machine import usable_cores
from d2gvcodec.options import as_written, check_whole
from d2gvcodec.picture import Frame
from d2gvcodec.picture.rgb import write_rgb
from d2gvcodec.render import open_renderer
from d2gvcodec.render.interface import FRAMES_IN_FLIGHT

DEVICES = ("auto", "cpu", "gpu")
AHEAD_BYTES = 96 << 20  # of frames drawn ahead of their use, whatever the number of threads
RECENT_GOPS = 2

_inherited: list[object] = []  # connections and devices of the process that forked this one, which it must not close


class Decoder:
    def __init__(
        self,
        location: Location,
        budget: Budget,
        *,
        threads: int | None = None,
        device: str = "auto",
        known: tuple[Header, int] | None = None,
    ) -> None:
        """`known` is the header and the length of the prefix that another process found there."""
        check_whole("--threads", threads, 1)
        if device not in DEVICES:
            raise OptionError(f"--device is one of {', '.join(DEVICES)}, not {device!r}")
        self._budget, self._asked_threads, self._device = budget, threads, device
        self._share = Fraction(1) if budget.keep_primitives is None else as_written(budget.keep_primitives)
        self._location, self.stream = lasting_name(location), _open_stream(location, budget, known)
        try:
            self.format = self.stream.header.format
            self.timeline = Timeline(self.stream.header.gop_frames)
            self.damage = DamageLog(self.stream, self.timeline)
            self.damage.note_trailing_bytes()
            self._start_here()
        except BaseException:
            self.stream.source.close()
            raise

    def frames(self, output: Output) -> Generator[Frame, None, None]:
        """Draws frames in parallel, while the next GoP is parsed and the caller uses the frames before them."""
        first, last = (self.timeline.locate(output.time(output.numbers[end])) for end in (0, -1))
        frame_bytes = sum(map(math.prod, output.format.plane_shapes)) * output.format.dtype.itemsize
        threads = max(self._threads, FRAMES_IN_FLIGHT) if self._device == "gpu" else self._threads  # these only wait
        window = max(2, min(2 * threads + 1, AHEAD_BYTES // frame_bytes))
        packets = self.stream.read(range(first.gop, last.last_gop + 1), self.layers_for(output.view))
        with closing(OneAhead(packets, lambda gop: self._prepare(self._parse(gop), output.view))) as gops:
            yield from in_order(self._jobs(map(self.timeline.locate, output.times()), gops), threads, window)
        self.damage.flush()

    def frame(self, time: Fraction, view: View) -> Frame:
        """Draws one frame. The last GoPs stay parsed, so frames near each other are quick."""
        moment = self.timeline.locate(time)
        (draw,) = self._jobs([moment], (self._recent_ready(number, view) for number in moment.gops))
        self.damage.flush()
        return draw()

    def batch(self, times: Sequence[Fraction], view: View) -> np.ndarray:
        """(times, height, width, 3). It goes through the GoPs in order, and draws a time that repeats only once."""
        pictures = np.empty((len(times), view.format.height, view.format.width, 3), np.uint8)
        places: dict[Fraction, list[int]] = {time: [] for time in sorted(times)}
        for place, time in enumerate(times):
            places[time].append(place)

        def fill(draw: Callable[[], Frame], places: list[int]) -> None:
            frame = draw()
            write_rgb(frame.planes, frame.format, pictures[places[0]])
            for place in places[1:]:
                pictures[place] = pictures[places[0]]

        moments = list(map(self.timeline.locate, places))
        numbers = sorted({number for moment in moments for number in moment.gops})
        loads = [partial(self._recent_ready, number, view) for number in numbers]
        with closing(run_all(loads, min(self._threads, len(loads)))) as gops:
            fills = map(partial(partial, fill), self._jobs(moments, gops), places.values())
            list(run_all(fills, min(self._threads, len(moments))))
        self.damage.flush()
        return pictures

    def layers_for(self, view: View) -> int:
        return self._budget.layers(self.stream.header, view.ratio)

    def follow_fork(self) -> None:
        """In a forked process, replaces what only the parent can use. Elsewhere it does nothing."""
        if self._process != os.getpid():
            _inherited.extend([self._renderer, self._recent_ready])
            if self._location and is_address(self._location):
                _inherited.append(self.stream.source)
                self.stream.source = _open_stream(self._location, self._budget, self._known()).source
            self._start_here()

    def opener(self) -> Callable[[], "Decoder"]:
        """What opens the same bytes in the same way. It can be pickled."""
        if self._location is None:
            advice = "open it in each process, or from a path or an address"
            raise D2gvError(
                f"{self.stream.source.name}: a video from a pipe or a file object cannot be pickled; {advice}"
            )
        return partial(
            Decoder, self._location, self._budget, threads=self._asked_threads, device=self._device, known=self._known()
        )

    def close(self) -> None:
        self._recent_scene.cache_clear()
        if self._process == os.getpid():
            self._recent_ready.cache_clear()
        if self._process == os.getpid() or not is_address(self._location):
            self.stream.source.close()
        self.damage.flush()

    def _start_here(self) -> None:
        self._threads = self._asked_threads or usable_cores()
        self._renderer = open_renderer(self._device)
        self._recent_scene = lru_cache(RECENT_GOPS)(self._load_scene)
        self._recent_ready = lru_cache(RECENT_GOPS)(self._load_ready)
        self._process = os.getpid()

    def _known(self) -> tuple[Header, int]:
        return self.stream.header, self.stream.held_bytes

    def _jobs(self, moments: Iterable[Moment], gops: Iterator[ReadyGop]) -> Iterator[Callable[[], Frame]]:
        """Both are in order, and `gops` has at least those that the moments need."""
        ready: dict[int, ReadyGop] = {}
        for moment in moments:
            while moment.last_gop not in ready:
                gop = next(gops)
                self.damage.note(gop.report)
                ready = {number: held for number, held in ready.items() if number >= moment.gop}
                ready[gop.report.number] = gop
            yield partial(_draw, moment, ready[moment.gop], ready[moment.last_gop])

    def _load_ready(self, number: int, view: View) -> ReadyGop:
        return self._prepare(self._recent_scene(number, self.layers_for(view)), view)

    def _load_scene(self, number: int, layers: int) -> ParsedGop:
        return self._parse(next(self.stream.read(range(number, number + 1), layers)))

    def _parse(self, gop: GopPackets) -> ParsedGop:
        name = f"{self.stream.source.name}: {name_frames(self.timeline.frames_of(gop.number))}"
        return parse_gop(gop, self.stream.header, name, self._threads)

    def _prepare(self, gop: ParsedGop, view: View) -> ReadyGop:
        return ReadyGop(gop, view, self._renderer, self._share, self.stream.header.beta)


def _open_stream(location: Location, budget: Budget, known: tuple[Header, int] | None) -> StreamReader:
    source = open_bytes(location)
    try:
        stream = StreamReader(source)
        stream.take_prefix(known[1] if known else budget.byte_limit(stream))
        if known and known != (stream.header, stream.held_bytes):
            raise InputError(f"{source.name}: has changed since the video was opened; open it again")
    except BaseException:
        source.close()
        raise
    return stream


def _draw(moment: Moment, gop: ReadyGop, following: ReadyGop) -> Frame:
    frame = gop.paint(moment.time)
    return cross_fade(frame, following.paint(moment.fade - 1), moment.fade) if moment.fade else frame


def cross_fade(earlier: Frame, later: Frame, fade: float) -> Frame:
    planes = []
    for before, after in zip(earlier.planes, later.planes, strict=True):
        mixed = np.subtract(after, before, dtype=np.float32)
        mixed *= fade
        mixed += before
        mixed += 0.5
        planes.append(mixed.astype(before.dtype))
    return Frame(tuple(planes), earlier.format)
