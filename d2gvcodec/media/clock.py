"""What a track says about time: its frame rate, and when each picture is shown."""

from fractions import Fraction
from itertools import accumulate, islice
from typing import NamedTuple

from av.format import Flags

from d2gvcodec.media.demuxing import Track
from d2gvcodec.media.pyav import format_has, fraction
from d2gvcodec.media.source import DEFAULT_RATE, assume_rate
from d2gvcodec.media.timing import choose_rate, refine_rate

_PACKETS_FOR_RATE = 1000  # the timestamps of this many decide the frame rate
_REORDERED_PACKETS = 16  # at most; near the end of a sample, earlier pictures may still be to come
_LONGEST_GAP = 3600  # seconds between two frames; more is a fault of the clock
_LONGEST_BROADCAST_GAP = 10  # the same in formats such as MPEG-TS, whose clock may jump
_LEAST_CLOCK_RATE = 1000  # a bare stream that states this much gives the rate of its clock, not of its frames
_REPEATS_FIELDS = ("mpeg2video", "h264", "hevc", "vc1")


class _Stamp(NamedTuple):
    """Of a packet, in the stream's ticks."""

    pts: int | None
    dts: int | None
    duration: int | None


class Clock:
    """Times are in seconds, and None where the track does not give them."""

    def __init__(self, track: Track) -> None:
        self._track, video, demuxer = track, track.video, track.container.format.name
        self._tick = fraction(video.time_base)
        self._is_pictures = demuxer.endswith(("_pipe", "jpeg")) and demuxer != "smjpeg"  # FFmpeg makes up their rate
        # Of the bare streams, only MPEG-4 has a time in each picture.
        self._is_bare = self._is_pictures or (format_has(video, Flags.no_timestamps) and demuxer != "m4v")
        coded_rate = None if self._is_pictures else fraction(video.codec_context.framerate)
        self._coded_rate = coded_rate if coded_rate and 0 < coded_rate < _LEAST_CLOCK_RATE else None
        may_jump = format_has(video, Flags.ts_discont) and demuxer != "ogg"  # Ogg's clock only starts again
        self.longest_gap = _LONGEST_BROADCAST_GAP if may_jump else _LONGEST_GAP
        self._elapsed = Fraction(0)  # in a bare stream

    def times(self, start: int | None, duration: int | None) -> tuple[Fraction | None, Fraction | None]:
        """The start and duration of the next picture to be shown, from the same in ticks."""
        if not self._tick or (self._is_bare and not self._coded_rate):
            return None, None
        if not self._is_bare:
            return None if start is None else start * self._tick, duration * self._tick if duration else None
        seconds = self._coded_duration(duration)
        self._elapsed += seconds
        return self._elapsed - seconds, seconds

    def _coded_duration(self, ticks: int | None) -> Fraction:
        """One frame of the stated rate, or more where the picture's fields are repeated."""
        assert self._coded_rate
        fields = 2
        if ticks and self._tick and self._track.video.codec_context.name in _REPEATS_FIELDS:
            fields = max(round(2 * ticks * self._tick * self._coded_rate), 2)  # a frame may come as two packets
        return fields / (2 * self._coded_rate)

    def measure_rate(self) -> Fraction:
        """Uses up the track."""
        packets = (packet for packet, _ in self._track.packets() if not packet.is_discard)
        stamps = [_Stamp(packet.pts, packet.dts, packet.duration) for packet in islice(packets, _PACKETS_FOR_RATE)]
        rate = self._bare_rate(stamps) if self._is_bare else self._stamped_rate(stamps)
        return rate or (DEFAULT_RATE if self._is_bare and len(stamps) < 2 else assume_rate(self._track.name))

    def _bare_rate(self, stamps: list[_Stamp]) -> Fraction | None:
        if not self._coded_rate:
            return None
        return choose_rate(accumulate(self._coded_duration(stamp.duration) for stamp in stamps), [self._coded_rate])

    def _stamped_rate(self, stamps: list[_Stamp]) -> Fraction | None:
        video = self._track.video
        declared = [rate for rate in map(fraction, (video.guessed_rate, video.average_rate)) if rate and rate > 0]
        shown = sorted((stamp.pts, stamp.duration or 0) for stamp in stamps if stamp.pts is not None)
        if len(shown) < len(stamps):  # some containers store only the dts
            shown = [(stamp.dts, stamp.duration or 0) for stamp in stamps if stamp.dts is not None]
        if not shown or not self._tick:
            return choose_rate([], declared)
        times, last = [ticks * self._tick for ticks, _ in shown], shown[-1][1] * self._tick or None
        if len(stamps) == _PACKETS_FOR_RATE or (self._track.is_cut and video.codec_context.has_b_frames):
            times, last = times[:-_REORDERED_PACKETS], None
        elif len(times) == 1 and last:
            return choose_rate([Fraction(0), last], declared)
        rate = choose_rate(times, declared)
        return rate and refine_rate(rate, times, last, self.longest_gap)
