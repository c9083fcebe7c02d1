"""PyAV's frames, in any pixel format, to ours and back."""

import re
from dataclasses import replace
from fractions import Fraction

import av
import numpy as np
from av.video.plane import VideoPlane
from av.video.reformatter import ColorRange, Interpolation

from d2gvcodec.media.cropping import Crop
from d2gvcodec.media.hdr import read_light_level, read_mastering
from d2gvcodec.media.orientation import Orientation
from d2gvcodec.media.pyav import chroma_location, side_data
from d2gvcodec.media.source import ALPHA_LEFT_OUT, INTERLACED, WarnOnce, check_size
from d2gvcodec.picture import UNSPECIFIED, Frame, VideoFormat
from d2gvcodec.picture.colour import for_rgb
from d2gvcodec.picture.convert import from_rgb
from d2gvcodec.picture.hdr import LightLevel, Mastering

RANGES = {None: ColorRange.UNSPECIFIED, False: ColorRange.MPEG, True: ColorRange.JPEG}
_DEPTHS = (8, 9, 10, 12, 16)  # those that FFmpeg's Y4M has for grey and colour alike
_EXACT = Interpolation.BICUBIC | Interpolation.ACCURATE_RND | Interpolation.BITEXACT | Interpolation.FULL_CHR_H_INT


def pixel_format_name(format: VideoFormat) -> str:
    planes = "gray" if format.chroma == "mono" else f"yuv{format.chroma}p"
    return planes if format.depth == 8 else f"{planes}{format.depth}le"


def to_av_frame(frame: Frame) -> av.VideoFrame:
    format = frame.format
    picture = av.VideoFrame(format.width, format.height, pixel_format_name(format))
    for source, target in zip(frame.planes, picture.planes, strict=True):
        _samples(target, format.dtype)[:] = source
    set_colour_tags(picture, format)
    return picture


def luma_bytes(picture: av.VideoFrame) -> bytes:
    """Of a planar picture, without the padding."""
    dtype = np.dtype(np.uint8 if picture.format.components[0].bits <= 8 else np.uint16)
    return _samples(picture.planes[0], dtype).tobytes()


def set_colour_tags(target: av.VideoFrame | av.VideoCodecContext, format: VideoFormat) -> None:
    target.color_range = RANGES[format.full_range]
    target.colorspace, target.color_primaries, target.color_trc = format.matrix, format.primaries, format.transfer


class FrameImporter:
    """Turns the decoded pictures of one video into upright frames."""

    def __init__(self, rate: Fraction, warn_once: WarnOnce) -> None:
        self._rate, self._warn = rate, warn_once
        self._sitings: dict[str, str] = {}  # by pixel format
        self.orientation = Orientation()  # holds until a picture brings another
        self.crop = Crop()
        self._hdr: tuple[Mastering | None, LightLevel | None] | None = None  # the first picture's holds for all

    def convert(self, picture: av.VideoFrame, aspect: Fraction | None) -> Frame:
        if matrix := side_data(picture, "DISPLAYMATRIX"):
            self.orientation = Orientation.from_display_matrix(np.frombuffer(matrix, np.int32).tolist())
        return self.orientation.apply(self.crop.apply(self.as_stored(picture, aspect)))

    def as_stored(self, picture: av.VideoFrame, aspect: Fraction | None) -> Frame:
        """Neither cropped nor turned."""
        check_size(self._warn.name, picture.width, picture.height)
        if picture.interlaced_frame:
            self._warn(INTERLACED)
        if _is_translucent(picture):
            self._warn(ALPHA_LEFT_OUT)
        self._hdr = self._hdr or (read_mastering(picture), read_light_level(picture))
        layout = picture.format
        bits = max(component.bits for component in layout.components)
        format = VideoFormat(
            picture.width,
            picture.height,
            self._rate,
            aspect or None,
            depth=next((depth for depth in _DEPTHS if depth >= bits), 16),
            matrix=_tag(picture.colorspace),
            primaries=_tag(picture.color_primaries),
            transfer=_tag(picture.color_trc),
            mastering=self._hdr[0],
            light_level=self._hdr[1],
        )
        is_rgb = layout.is_rgb or layout.has_palette or layout.is_bayer or layout.name.startswith("xyz")
        return _from_rgb(picture, format) if is_rgb else self._from_planes(picture, format)

    def _from_planes(self, picture: av.VideoFrame, format: VideoFormat) -> Frame:
        name, chroma = picture.format.name, _chroma(picture.format)
        if name not in self._sitings:
            self._sitings[name] = _siting(picture, chroma)
        full_range = next((full for full, code in RANGES.items() if code == picture.color_range), None)
        if name.startswith("yuvj") or (chroma == "mono" and full_range is None):
            full_range = True
        format = replace(format, chroma=chroma, siting=self._sitings[name], full_range=full_range)
        if re.sub("^yuv[aj]", "yuv", name) != pixel_format_name(format):
            picture.colorspace = UNSPECIFIED  # no matrix is applied, yet swscale refuses those that it lacks
            picture.color_range = RANGES[full_range]
            picture = picture.reformat(format=pixel_format_name(format), interpolation=_EXACT, threads=1)
        planes = picture.planes[: len(format.plane_shapes)]
        return Frame(tuple(np.minimum(_samples(plane, format.dtype), format.peak) for plane in planes), format)


def _from_rgb(picture: av.VideoFrame, format: VideoFormat) -> Frame:
    if picture.format.is_bayer:  # its components are given as shares of a sample
        format = replace(format, depth=picture.format.bits_per_pixel)
    packed = picture.reformat(format="rgb24" if format.depth == 8 else "rgb48le", interpolation=_EXACT, threads=1)
    rgb = _samples(packed.planes[0], format.dtype, channels=3).reshape(format.height, format.width, 3)
    return from_rgb(rgb, for_rgb(format))


def _samples(plane: VideoPlane, dtype: np.dtype, channels: int = 1) -> np.ndarray:
    """A view of the plane without its padding, top row first."""
    rows = np.frombuffer(memoryview(plane), np.uint8).reshape(plane.height, abs(plane.line_size))
    samples = rows[:, : plane.width * channels * dtype.itemsize].view(dtype.newbyteorder("<"))
    return samples[::-1] if plane.line_size < 0 else samples


def _tag(code: int) -> int:
    """0 and 3 are reserved, except for the matrix of RGB, which no longer applies once the frame is ours."""
    return UNSPECIFIED if code in (0, 3) or code > 255 else int(code)


def _chroma(layout: av.VideoFormat) -> str:
    """The smallest of our samplings that loses nothing."""
    if len(layout.components) < 3:
        return "mono"
    subsampling = 4 // layout.chroma_width(4), 4 // layout.chroma_height(4)
    return {(2, 2): "420", (4, 4): "420", (2, 1): "422", (4, 1): "411"}.get(subsampling, "444")


def _is_translucent(picture: av.VideoFrame) -> bool:
    """GIF and many PNG files decode with an alpha channel that is opaque all over, and so is no loss."""
    if not (picture.format.has_palette or any(component.is_alpha for component in picture.format.components)):
        return False
    matrix, picture.colorspace = picture.colorspace, UNSPECIFIED
    rgba = picture.reformat(format="rgba", threads=1)
    picture.colorspace = matrix
    return bool(_samples(rgba.planes[0], np.dtype(np.uint8), channels=4)[:, 3::4].min() < 255)


def _siting(picture: av.VideoFrame, chroma: str) -> str:
    if chroma in ("mono", "444"):
        return "centre"
    location = chroma_location(picture)
    if chroma == "420":
        return {"left": "left", "bottomleft": "left", "topleft": "topleft"}.get(location, "centre")
    return "centre" if location == "center" else "left"
