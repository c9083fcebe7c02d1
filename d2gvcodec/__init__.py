"""A video codec whose one file serves every bitrate and every screen.

>>> d2gvcodec.encode("in.y4m", "out.d2gv", crf=28)  # a path, or an iterable of arrays with fps=
>>> with d2gvcodec.open("out.d2gv", keep=0.6) as video:
...     picture = video.frame(17, scale=2.5).to_rgb()
>>> d2gvcodec.cut(["intro.d2gv", "out.d2gv"], "both.d2gv", bitrate="500k")

The names in `__all__` are the public API. Every submodule is private.
"""

import os
from importlib import import_module
from typing import IO, TYPE_CHECKING, Literal

from d2gvcodec.errors import D2gvError, D2gvWarning, InputError, OptionError, StreamError
from d2gvcodec.version import __version__

__all__ = ["CutResult", "EncodeResult", "Frame", "Video", "VideoFormat", "__version__", "cut", "encode", "open"]
__all__ += ["D2gvError", "D2gvWarning", "InputError", "OptionError", "StreamError"]

if TYPE_CHECKING:
    from d2gvcodec.decoder.video import Video
    from d2gvcodec.editor.pipeline import CutResult, cut
    from d2gvcodec.encoder.pipeline import encode
    from d2gvcodec.encoder.result import EncodeResult
    from d2gvcodec.picture import Frame, VideoFormat
else:
    # Loaded on first use, so that a decoder never pays for the encoder's imports.
    _HOMES = {"Video": "decoder.video", "encode": "encoder.pipeline", "EncodeResult": "encoder.result"}
    _HOMES |= {"Frame": "picture", "VideoFormat": "picture", "cut": "editor.pipeline", "CutResult": "editor.pipeline"}

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)

    def __dir__() -> list[str]:
        return __all__


def open(
    source: str | os.PathLike[str] | IO[bytes],
    *,
    keep: float | Literal["auto"] | None = None,
    max_bytes: int | None = None,
    bitrate: float | str | None = None,
    keep_primitives: float | None = None,
    threads: int | None = None,
    device: str = "auto",
) -> "Video":
    """Opens a stream, or any prefix of one, from a path, an http(s) address or a binary file.

    At most one budget may be given: a share of the bytes, a number of bytes, a bitrate, or a share of the primitives.
    `keep="auto"` reads, for each size that is drawn, only the bytes that it needs.
    """
    from d2gvcodec.decoder.budget import Budget
    from d2gvcodec.decoder.pipeline import Decoder
    from d2gvcodec.decoder.video import Video

    return Video(Decoder(source, Budget(keep, max_bytes, bitrate, keep_primitives), threads=threads, device=device))
