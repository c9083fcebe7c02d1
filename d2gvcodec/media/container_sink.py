"""Video in a container that players open, compressed so lightly that the loss cannot be seen."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace

import av

from d2gvcodec.files.atomic import AtomicFile, OutputError
from d2gvcodec.media.av_frames import pixel_format_name, set_colour_tags, to_av_frame
from d2gvcodec.media.hdr import add_hdr_stream, x264_parameters
from d2gvcodec.media.pyav import open_output
from d2gvcodec.media.sink import Sink, Sound
from d2gvcodec.media.sound_sink import SoundWriter
from d2gvcodec.media.source import MAX_SIDE, bounded, warn
from d2gvcodec.picture import Frame, VideoFormat
from d2gvcodec.picture.convert import convert
from d2gvcodec.picture.format import resized_format


@dataclass(frozen=True)
class _Codec:
    name: str
    options: dict[str, str]
    takes_odd_sizes: bool  # with subsampled chroma
    holds_aspect: bool  # in its own stream; PyAV cannot set the container's


_H264 = _Codec("libx264", {"crf": "12", "preset": "veryfast"}, takes_odd_sizes=False, holds_aspect=True)
_VP9 = _Codec(
    "libvpx-vp9", {"crf": "10", "b": "0", "cpu-used": "5", "row-mt": "1"}, takes_odd_sizes=True, holds_aspect=False
)
CONTAINERS = {
    ".mp4": ("mp4", _H264),
    ".m4v": ("mp4", _H264),
    ".mov": ("mov", _H264),
    ".mkv": ("matroska", _H264),
    ".webm": ("webm", _VP9),
    ".avi": ("avi", _H264),
    ".nut": ("nut", _H264),
    ".ts": ("mpegts", _H264),
}
_KEEP_CHROMA = ("matroska", "nut")  # the others are for players, many of which take only 4:2:0
_LARGEST_ASPECT_TERM = 65535  # H.264 has 16 bits for each


class ContainerSink(Sink):
    def __init__(self, path: str, extension: str, format: VideoFormat, overwrite: bool, sound: Sound | None) -> None:
        super().__init__(path, format)
        muxer, codec = CONTAINERS[extension]
        if codec.name not in av.codecs_available:
            raise OutputError(f"{path}: this build of PyAV has no {codec.name} encoder; write .y4m instead")
        self._stored = _stored_format(format, codec, muxer in _KEEP_CHROMA, path)
        self._output = AtomicFile(path, overwrite=overwrite)
        is_streamed = muxer in ("mp4", "mov") and not self._output.file.seekable()
        options = {"movflags": "frag_keyframe+empty_moov"} if is_streamed else {}
        self._container = open_output(self._output.file, muxer, options)
        try:
            with self._encoder_errors():
                self._video = self._add_video(codec)
                self._sound = SoundWriter(self._container, muxer, sound) if sound else None
                self._container.start_encoding()
        except BaseException:
            self._discard()
            raise

    def _add_video(self, codec: _Codec) -> av.VideoStream:
        format = self._stored
        options = codec.options | {"chroma_sample_location": format.siting.replace("centre", "center")}
        video: av.stream.Stream
        if format.mastering or format.light_level:
            video = add_hdr_stream(self._container, codec.name, format)
            options |= {"x264-params": x264_parameters(format)} if codec is _H264 else {}
        else:
            video = self._container.add_stream(codec.name, bounded(format.rate))
        assert isinstance(video, av.VideoStream)
        context = video.codec_context
        context.options, context.framerate = options, bounded(format.rate)
        context.width, context.height, context.pix_fmt = format.width, format.height, pixel_format_name(format)
        context.time_base = 1 / bounded(format.rate)
        context.thread_type = "AUTO"
        if format.aspect:
            context.sample_aspect_ratio = bounded(format.aspect, _LARGEST_ASPECT_TERM)
        set_colour_tags(context, format)
        context.open()
        return video

    @contextmanager
    def _encoder_errors(self) -> Iterator[None]:
        try:
            yield
        except OSError:
            raise
        except av.FFmpegError as error:
            format = self._stored
            raise OutputError(
                f"{self.name}: FFmpeg cannot write {format.width}x{format.height} at {float(format.rate):g} frames "
                f"a second in this container ({error.strerror}); write .y4m instead"
            ) from error

    def _write(self, frame: Frame) -> None:
        picture = to_av_frame(convert(Frame(frame.planes, self.format), self._stored))
        picture.pts, picture.duration = self.frames_written, 1
        with self._encoder_errors():
            self._container.mux(self._video.encode(picture))
            if self._sound:
                self._sound.write_until(float(self.frames_written / self.format.rate))

    def _commit(self) -> None:
        if not self.frames_written:
            raise OutputError(f"{self.name}: there are no frames to write")
        with self._encoder_errors():
            self._container.mux(self._video.encode(None))
            if self._sound:
                self._sound.finish()
            self._container.close()
        self._output.commit()

    def _discard(self) -> None:
        try:
            with suppress(av.FFmpegError, OSError):
                self._container.close()
        finally:
            self._output.discard()


def _stored_format(format: VideoFormat, codec: _Codec, keeps_chroma: bool, name: str) -> VideoFormat:
    """The nearest format that the codec takes."""
    stored = replace(format, chroma={"mono": "420", "411": "422"}.get(format.chroma, format.chroma))
    if stored.chroma != "420" and not keeps_chroma:  # with the siting and range that players assume
        stored = replace(stored, chroma="420", siting="left", full_range=False)
    if format.aspect and not codec.holds_aspect:
        width = min(max(round(format.width * format.aspect), 1), MAX_SIDE)
        if width != format.width:
            warn(name, f"cannot say that pixels are not square, so the picture is scaled to {width}x{format.height}")
            stored = resized_format(stored, width, format.height)
    across, down = stored.subsampling
    if not codec.takes_odd_sizes and (format.width % across or format.height % down):
        if not keeps_chroma:
            warn(name, "H.264 has odd sizes only in 4:4:4, which many players refuse; choose an even --size, or .webm")
        stored = replace(stored, chroma="444", siting=format.siting, full_range=format.full_range)
    if format.depth == 8:
        return stored
    deep = replace(stored, depth=10)
    if any(layout.name == pixel_format_name(deep) for layout in av.Codec(codec.name, "w").video_formats or ()):
        return deep
    warn(name, f"this build of {codec.name} has only 8 bits for the video's {format.depth}; .y4m keeps them all")
    return replace(stored, depth=8)
