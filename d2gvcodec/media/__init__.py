"""Frames in and out, in other people's formats.

Read `source.py` and `sink.py`, then `opening.py`, which chooses among their kinds. `y4m.py` is the simplest. PyAV is
imported only when a file that is not Y4M needs it: `container_source.py` leads through `demuxing.py`, `decoding.py`
and `clock.py`.
"""

from d2gvcodec.media.opening import open_sink, open_source
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import Source

__all__ = ["Sink", "Source", "open_sink", "open_source"]
