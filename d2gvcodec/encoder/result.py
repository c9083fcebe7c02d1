"""What an encode reports."""

from dataclasses import dataclass


@dataclass(frozen=True)
class EncodeResult:
    width: int
    height: int
    frames: int
    gops: int
    primitives: int  # in all GoPs together
    size: int  # of the stream, in bytes
    bitrate: float  # bits a second
    psnr: float  # dB, (6 Y + Cb + Cr) / 8, of the whole stream at the source's size
    crf: float  # as given, or the average that rate control chose
    resumed: bool  # whether work from an earlier run was used
