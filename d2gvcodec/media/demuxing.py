"""Opening a container with FFmpeg, finding its main video, and reading that video's packets."""

from collections import Counter
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any, BinaryIO

import av
from av.container import InputContainer
from av.stream import Disposition

from d2gvcodec.errors import InputError
from d2gvcodec.media.diagnosis import HEAD_BYTES, is_named_as_raw, is_text, unreadable_format, why_unreadable
from d2gvcodec.media.endings import is_cut_short
from d2gvcodec.media.file_bytes import FileBytes
from d2gvcodec.media.pyav import codec_name, open_input
from d2gvcodec.media.source import MAX_PIXELS, MAX_SIDE, check_size

# FFmpeg counts the padding of rows too. The exact limit is checked on each picture.
_DECODER_LIMITS: dict[str, Any] = {"max_pixels": str(MAX_PIXELS + 128 * MAX_SIDE)}
_PACKETS_TO_COMPARE = 1000  # tracks are counted until one has this many
_THUMBNAIL_SPACING = 20  # a track with fewer than one picture for this many of another's is a set of thumbnails


@contextmanager
def read_errors(name: str) -> Iterator[None]:
    try:
        yield
    except (av.FFmpegError, OSError) as error:
        raise InputError(f"{name}: cannot read: {error.strerror or error}") from error


def open_container(file: BinaryIO, name: str) -> InputContainer:
    """Opens a seekable file from its start. Only one container at a time may read from it."""
    head = FileBytes(file).at(0, HEAD_BYTES)
    try:
        container = open_input(file, _DECODER_LIMITS)
    except av.FFmpegError as error:
        raise InputError(why_unreadable(name, head)) from error
    # Text and raw samples can pass FFmpeg's loose tests for some sound formats.
    is_sound = any(getattr(stream.codec_context, "sample_rate", 0) for stream in container.streams.audio)
    if not container.streams.video and (not is_sound or is_text(head) or is_named_as_raw(name)):
        container.close()
        raise InputError(why_unreadable(name, head))
    return container


def is_cover_art(stream: av.stream.Stream) -> bool:
    return bool(stream.disposition & (Disposition.attached_pic | Disposition.timed_thumbnails))


def find_video(file: BinaryIO, name: str) -> int:
    """The index of the main video: one that moves, then the one marked as default, then the largest."""
    with open_container(file, name) as container:
        videos = [stream for stream in container.streams.video if not is_cover_art(stream)]
        if not videos:
            raise InputError(f"{name}: has audio but no video")
        moving = _moving(container, videos) if len(videos) > 1 else videos
        decodable = [stream for stream in moving if stream.codec_context is not None]
        if not decodable:
            raise InputError(
                unreadable_format(name, FileBytes(file).at(0, HEAD_BYTES))
                or f"{name}: its video is in a codec that PyAV's FFmpeg cannot decode ({codec_name(moving[0])})"
            )
        return max(decodable, key=_prominence).index


def _moving(container: InputContainer, videos: list[av.VideoStream]) -> list[av.VideoStream]:
    """Those that are not covers or thumbnails. Matroska does not say how many pictures a track has."""
    counts = Counter({video.index: video.frames for video in videos})
    if not all(counts.values()):
        counts.clear()
        with suppress(av.FFmpegError):
            for packet in container.demux(tuple(videos)):
                counts[packet.stream_index] += packet.size > 0
                if counts[packet.stream_index] == _PACKETS_TO_COMPARE:
                    break
    most = max(counts.values(), default=0)
    fewest = max(min(most, 2), most / _THUMBNAIL_SPACING)
    return [video for video in videos if counts[video.index] >= fewest]


def _prominence(video: av.VideoStream) -> tuple[bool, int]:
    return bool(video.disposition & Disposition.default), video.codec_context.width * video.codec_context.height


def limit_decoder(decoder: av.VideoCodecContext, name: str) -> None:
    if decoder.width and decoder.height:
        check_size(name, decoder.width, decoder.height)
    decoder.options = dict(_DECODER_LIMITS)
    decoder.thread_count = 1  # damage is then concealed in the same way on every run


class Track:
    """One video of an open container, to be read once."""

    def __init__(self, container: InputContainer, index: int, file: BinaryIO, name: str) -> None:
        video = container.streams[index]
        assert isinstance(video, av.VideoStream)
        limit_decoder(video.codec_context, name)
        self.container, self.video, self.name = container, video, name
        self.data = FileBytes(file)
        self.is_cut = is_cut_short(self.data, container.format.name)  # reading to the end may show it too

    def packets(self) -> Iterator[tuple[av.Packet, bool]]:
        """Each packet, and whether it is the last that can be read. An empty one repeats the picture before it."""
        held, ends_badly = None, False
        try:
            for packet in self.container.demux():
                if not packet.size and packet.pts is None:  # PyAV's mark of the end
                    continue
                ends_badly = packet.is_corrupt
                if packet.stream_index == self.video.index:
                    if held is not None:
                        yield held, False
                    held = packet
        except av.FFmpegError:
            ends_badly |= self.container.format.name != "mpjpeg"  # which takes its closing boundary for a fault
        self.is_cut |= ends_badly
        if held is not None:
            if self.container.format.name == "avi" and held.duration and held.pos:
                held.duration += self._empty_chunks_from(held.pos + held.size + held.size % 2)
            yield held, True

    def _empty_chunks_from(self, offset: int) -> int:
        """AVI holds a picture for one more tick with each empty chunk. FFmpeg passes over those at the end."""
        count, own = 0, b"%02dd" % self.video.index
        while (kind := self.data.at(offset, 4))[:2].isdigit():
            size = self.data.number(offset + 4, 4, "little")
            count += kind.startswith(own) and size == 0
            offset += 8 + size + size % 2
        return count
