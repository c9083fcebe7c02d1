"""Frames in and out, in other people's formats.

Read `source.py` and `sink.py`, then `opening.py`, which chooses among their kinds. `y4m.py` is the simplest. PyAV is
imported only when a file that is not Y4M needs it: `container_source.py` leads through `demuxing.py`, `decoding.py`
and `clock.py`.
"""

from d2gvcodec.media.opening import is_sound_file, open_sink, open_source, takes_sound, write_sound
from d2gvcodec.media.sink import Sink
from d2gvcodec.media.source import Source

__all__ = ["Sink", "Source", "is_sound_file", "open_sink", "open_source", "takes_sound", "write_sound"]
