"""From a track's packets to its pictures, past any damage and up to the last whole one."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import av

from d2gvcodec.errors import InputError
from d2gvcodec.media import jpeg
from d2gvcodec.media.av_frames import luma_bytes
from d2gvcodec.media.demuxing import Track, limit_decoder
from d2gvcodec.media.diagnosis import HEAD_BYTES, unreadable_format, why_unreadable
from d2gvcodec.media.source import MAX_PIXELS, WarnOnce

_DAMAGED = "is damaged or cut short; the frames that can be decoded are kept"
_UNFRAMED = ("hevc", "vvc", "mpeg", "mpegts")  # demuxers that do not know how long a picture's data should be
_BLIND_TO_CUTS = ("hevc", "vvc")  # decoders that make a picture of any part of its data, and report nothing
_LONGEST_RECHECK = 300  # packets since a key frame


class Decoded(NamedTuple):
    """Times are in the stream's ticks."""

    picture: av.VideoFrame | None  # None where the one before is shown again
    start: int | None
    duration: int | None


def decode(track: Track, warn_once: WarnOnce) -> Iterator[Decoded]:
    """At least one picture, in the order in which they are shown."""
    decoder = _Decoder(track)
    for decoded in decoder.pictures():
        if decoder.is_damaged:
            warn_once(_DAMAGED)
        yield decoded
    if not decoder.has_pictures:
        raise InputError(
            unreadable_format(track.name, track.data.at(0, HEAD_BYTES))
            or f"{track.name}: no frame of its {track.video.codec_context.name} video can be decoded; "
            f"it is damaged, encrypted, of a kind that FFmpeg lacks, or larger than {MAX_PIXELS} pixels"
        )
    if decoder.is_damaged or track.is_cut:
        warn_once(_DAMAGED)


def decode_picture(codec: str, data: bytes, name: str) -> tuple[av.VideoFrame, av.VideoCodecContext]:
    """A picture that needs no container, and its decoder."""
    decoder = _new_decoder(codec, name)
    try:
        return decoder.decode(av.Packet(data))[0], decoder
    except (av.FFmpegError, IndexError) as error:
        message = f"{name}: its picture is damaged, of a kind that FFmpeg lacks, or larger than {MAX_PIXELS} pixels"
        raise InputError(message if data else why_unreadable(name, data)) from error


def _new_decoder(codec: str, name: str) -> av.VideoCodecContext:
    decoder = av.CodecContext.create(codec, "r")
    assert isinstance(decoder, av.VideoCodecContext)
    limit_decoder(decoder, name)
    return decoder


class _Decoder:
    def __init__(self, track: Track) -> None:
        self.is_damaged = self.has_pictures = False
        self._track, self._context = track, track.video.codec_context
        self._latest: int | None = None  # the start of the last picture given
        self._needs_recheck = self._context.name in _BLIND_TO_CUTS and track.container.format.name in _UNFRAMED
        self._since_key: list[av.Packet] = []

    def pictures(self) -> Iterator[Decoded]:
        for decoded in self._in_order():
            if decoded.picture is not None or self._is_later(decoded.start):
                self.has_pictures, self._latest = True, decoded.start
                yield decoded

    def _is_later(self, start: int | None) -> bool:
        return start is not None and self._latest is not None and start > self._latest

    def _in_order(self) -> Iterator[Decoded]:
        for packet, is_last in self._track.packets():
            self._remember(packet)
            if is_last:
                yield from self._ending(packet)
            elif packet.size:
                yield from map(_timed, self._decode(packet))
            elif not self._context.has_b_frames:
                yield _repeat(packet)

    def _decode(self, packet: av.Packet | None) -> list[av.VideoFrame]:
        """None drains the decoder."""
        try:
            pictures = self._track.video.decode(packet)
        except av.FFmpegError:
            self.is_damaged = True
            return []
        self.is_damaged |= any(picture.is_corrupt for picture in pictures) or (packet is not None and packet.is_corrupt)
        return pictures

    def _ending(self, last: av.Packet) -> Iterator[Decoded]:
        """Part of a picture is kept only where there is no other."""
        is_partial = self._is_partial(last)
        was_damaged, self.is_damaged = self.is_damaged, is_partial
        pictures = self._decode(last) if last.size and not is_partial else []
        held_back = self._decode(None)
        if is_partial and not (self.has_pictures or held_back):
            self._context.flush_buffers()
            held_back = self._decode(last) + self._decode(None)
        is_cut = self.is_damaged or self._track.is_cut
        self.is_damaged |= was_damaged
        # Pictures that come before those held back may be among the lost, and that is no reason to repeat any.
        ending = [*map(_timed, pictures), *(Decoded(p, None, None) if is_cut else _timed(p) for p in held_back)]
        whole = [decoded for decoded in ending if decoded.picture and not decoded.picture.is_corrupt]
        yield from whole if whole or self.has_pictures else ending
        if not last.size:
            yield _repeat(last)

    def _is_partial(self, last: av.Packet) -> bool:
        if last.is_corrupt:
            return True
        if self._context.name == "mjpeg" and self._track.container.format.name.endswith(("jpeg", "_pipe")):
            return not jpeg.is_whole(bytes(last))
        if self._context.name == "gif":
            return self._track.is_cut and not bytes(last).endswith(b"\0")
        return bool(self._since_key) and self._reads_past_the_end(self._since_key)

    def _remember(self, packet: av.Packet) -> None:
        if packet.is_keyframe or len(self._since_key) == _LONGEST_RECHECK:
            self._since_key = []
        if self._needs_recheck and packet.size and (packet.is_keyframe or self._since_key):
            self._since_key.append(packet)

    def _reads_past_the_end(self, packets: Sequence[av.Packet]) -> bool:
        """Whether the last pictures change with what follows the last packet, which a whole one's never do."""

        def last_pictures(filler: bytes) -> list[bytes]:
            decoder = _new_decoder(self._context.name, self._track.name)
            decoder.extradata = self._context.extradata
            for packet in packets[:-1]:
                with suppress(av.FFmpegError):
                    decoder.decode(packet)
            pictures = []
            for data in (av.Packet(bytes(packets[-1]) + filler * 64), None):
                with suppress(av.FFmpegError):
                    pictures += decoder.decode(data)
            return [luma_bytes(picture) for picture in pictures]

        return last_pictures(b"\x55") != last_pictures(b"\xaa")


def _timed(picture: av.VideoFrame) -> Decoded:
    return Decoded(picture, picture.best_effort_timestamp, picture.duration)


def _repeat(packet: av.Packet) -> Decoded:
    return Decoded(None, packet.pts, packet.duration)
