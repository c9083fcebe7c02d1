"""Pictures in memory: their format, their colours and their resampling.

Read `format.py`, then `frame.py`. `colour.py` and `resize.py` work on bare planes, and `convert.py` on whole frames.
"""

from d2gvcodec.picture.format import UNSPECIFIED, VideoFormat
from d2gvcodec.picture.frame import Frame, mean_colours

__all__ = ["UNSPECIFIED", "Frame", "VideoFormat", "mean_colours"]
