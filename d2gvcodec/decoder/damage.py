"""Telling the user of damage: one warning for each run of damaged GoPs."""

import warnings
from collections.abc import Iterator

from d2gvcodec.bitstream.reader import GopPackets, StreamReader
from d2gvcodec.bitstream.sound_reader import Chunk
from d2gvcodec.decoder.timeline import Timeline
from d2gvcodec.errors import D2gvWarning
from d2gvcodec.sound import SAMPLE_RATE

_SOUND_INDEX = -1  # among the numbers of layers


class DamageLog:
    def __init__(self, stream: StreamReader, timeline: Timeline) -> None:
        self.found = False
        self._stream, self._timeline = stream, timeline
        self._told_gops: set[int] = set()
        self._told_indexes: set[int] = set()
        self._told_chunks: set[int] = set()
        self._run, self._cause = range(0), ""  # frames not yet warned of, and the first cause among them

    def note_trailing_bytes(self) -> None:
        if self._stream.has_trailing_bytes:
            end = self._stream.whole_bytes
            self._warn(f"has other data after the stream's {end} bytes; it is ignored, and no frame depends on it")

    def note(self, gop: GopPackets) -> None:
        frames = self._timeline.frames_of(gop.number)
        is_news = gop.damage is not None and gop.number not in self._told_gops
        if not is_news or frames.start != self._run.stop:
            self.flush()
        if is_news:
            self.found = True
            self._told_gops.add(gop.number)
            if not self._run:
                self._run, self._cause = frames, str(gop.damage)
            self._run = range(self._run.start, frames.stop)
        elif not gop.damage and gop.bad_index is not None and gop.bad_index not in self._told_indexes:
            self._told_indexes.add(gop.bad_index)
            self._warn(f"layer {gop.bad_index} has a damaged index near {name_frames(frames)}, which lost nothing")

    def flush(self) -> None:
        run, self._run = self._run, range(0)
        if run:
            self._warn(f"damage in {name_frames(run)} ({self._cause}); only the layers before the damage are usable")

    def watch_sound(self, chunks: Iterator[Chunk]) -> Iterator[Chunk]:
        """Passes the chunks on. Each is judged after its use, which may find damage in it."""
        run: list[Chunk] = []
        for chunk in chunks:
            yield chunk
            if chunk.number in self._told_chunks:
                continue
            if chunk.damage:
                run.append(chunk)
                self._told_chunks.add(chunk.number)
                continue
            self._warn_of_sound(run)
            run = []
            if chunk.bad_index and _SOUND_INDEX not in self._told_indexes:
                self._told_indexes.add(_SOUND_INDEX)
                self._warn(f"the audio has a damaged index near {chunk.time / SAMPLE_RATE:.0f} s, which lost nothing")
        self._warn_of_sound(run)

    def _warn_of_sound(self, run: list[Chunk]) -> None:
        if run:
            start, stop = run[0].heard.start / SAMPLE_RATE, run[-1].heard.stop / SAMPLE_RATE
            self._warn(f"damage in the audio from {start:.2f} to {stop:.2f} s ({run[0].damage}), which is left silent")

    def _warn(self, message: str) -> None:
        self.found = True
        warnings.warn(f"{self._stream.source.name}: {message}", D2gvWarning, stacklevel=2)


def name_frames(frames: range) -> str:
    return f"frame {frames[0]}" if len(frames) == 1 else f"frames {frames[0]} to {frames[-1]}"
