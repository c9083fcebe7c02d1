"""Opening a container with FFmpeg, and decoding its video past any damage.

FFmpeg is given an open descriptor and may use no other protocol. So it never sees a file's name, judges by content
alone, and can open nothing that the content names.
"""

import os
from collections.abc import Iterator
from itertools import chain
from typing import Any, BinaryIO

import av
from av.container import Flags, InputContainer
from av.stream import Disposition

from d2gvcodec.errors import InputError
from d2gvcodec.media.diagnosis import HEAD_BYTES, is_named_as_raw, is_text, why_unreadable
from d2gvcodec.media.source import MAX_PIXELS, MAX_SIDE, WarnOnce, check_size

# FFmpeg counts the padding of rows too. The exact limit is checked on each picture.
_DECODER_LIMITS = {"max_pixels": str(MAX_PIXELS + 128 * MAX_SIDE)}
# PyAV 18 fails on tags that are not UTF-8 unless it is told not to. PyAV 19 has no such option, and needs none.
_LENIENT_TAGS: dict[str, Any] = {"metadata_errors": "replace"} if int(av.__version__.split(".")[0]) < 19 else {}
_DAMAGED = "is damaged or cut short; the frames that can be decoded are kept"


def open_container(file: BinaryIO, name: str) -> InputContainer:
    """Opens a seekable file from its start. Only one container at a time may read from it."""
    descriptor = file.fileno()
    os.lseek(descriptor, 0, os.SEEK_SET)
    head = os.read(descriptor, HEAD_BYTES)
    os.lseek(descriptor, 0, os.SEEK_SET)
    try:
        container = av.open(
            "fd:",
            "r",
            options=_DECODER_LIMITS,
            container_options={"fd": str(descriptor), "protocol_whitelist": "fd"},
            **_LENIENT_TAGS,
        )
    except av.FFmpegError as error:
        raise InputError(why_unreadable(name, head)) from error
    # Text and raw samples can pass FFmpeg's loose tests for some sound formats.
    is_sound = any(getattr(stream.codec_context, "sample_rate", 0) for stream in container.streams.audio)
    if not container.streams.video and (not is_sound or is_text(head) or is_named_as_raw(name)):
        container.close()
        raise InputError(why_unreadable(name, head))
    # PyAV asks for missing timestamps to be made up, and in AVI they come out in the wrong order.
    container.flags &= ~Flags.gen_pts.value  # type: ignore[operator]
    return container


def is_cover_art(stream: av.stream.Stream) -> bool:
    return bool(stream.disposition & (Disposition.attached_pic | Disposition.timed_thumbnails))


def choose_video(container: InputContainer, name: str) -> av.VideoStream:
    """The main video: one that moves, then the one marked as default, then the largest."""
    videos = [stream for stream in container.streams.video if not is_cover_art(stream)]
    if not videos:
        raise InputError(f"{name}: has audio but no video")
    videos = [stream for stream in videos if stream.codec_context is not None]
    if not videos:
        raise InputError(f"{name}: its video is in a codec that PyAV's FFmpeg cannot decode")
    video = max(
        videos,
        key=lambda stream: (
            stream.frames != 1,
            bool(stream.disposition & Disposition.default),
            stream.codec_context.width * stream.codec_context.height,
        ),
    )
    if video.codec_context.width and video.codec_context.height:
        check_size(name, video.codec_context.width, video.codec_context.height)
    video.codec_context.options = dict(_DECODER_LIMITS)
    video.codec_context.thread_count = 1  # damage is then concealed in the same way on every run
    return video


def packets(video: av.VideoStream, warn_once: WarnOnce | None = None) -> Iterator[av.Packet]:
    """The stream's packets up to its end, or up to where the container can no longer be read."""
    assert isinstance(video.container, InputContainer)
    try:
        yield from (packet for packet in video.container.demux(video) if packet.size)
    except av.FFmpegError:
        if warn_once:
            warn_once(_DAMAGED)


def decode(video: av.VideoStream, warn_once: WarnOnce) -> Iterator[av.VideoFrame]:
    """At least one picture, in the order in which they are shown."""
    is_damaged = has_pictures = False
    for packet in chain(packets(video, warn_once), [None]):  # None drains the decoder
        try:
            pictures = video.decode(packet)
        except av.FFmpegError:
            pictures, is_damaged = [], True
        has_pictures |= bool(pictures)
        is_damaged |= any(picture.is_corrupt for picture in pictures) or (packet is not None and packet.is_corrupt)
        if is_damaged and has_pictures:
            warn_once(_DAMAGED)
        yield from pictures
    if not has_pictures:
        raise InputError(
            f"{warn_once.name}: no frame of its {video.codec_context.name} video can be decoded; "
            f"it is damaged, encrypted, of a kind that FFmpeg lacks, or larger than {MAX_PIXELS} pixels"
        )


def decode_targa(data: bytes, name: str) -> av.VideoFrame:
    decoder = av.CodecContext.create("targa", "r")
    assert isinstance(decoder, av.VideoCodecContext)
    decoder.options = dict(_DECODER_LIMITS)
    decoder.thread_count = 1
    pictures = decoder.decode(av.Packet(data)) if data else []
    if not pictures:
        raise InputError(why_unreadable(name, data[:HEAD_BYTES]))
    return pictures[0]
