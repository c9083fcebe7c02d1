"""Frames in and out. PyAV and OpenCV are imported only when a file that is not Y4M needs them."""

from d2gvcodec.media.opening import open_sink, open_source
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import Source

__all__ = ["Sink", "Source", "open_sink", "open_source"]
