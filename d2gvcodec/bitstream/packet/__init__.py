"""One layer of one GoP, as bytes.

Read `syntax.py`, which states a packet once for both writing and reading. `model.py` gives each symbol its
probability, and `reader.py` is the way in for a decoder.
"""

from d2gvcodec.bitstream.packet.reader import SceneReader
from d2gvcodec.bitstream.packet.syntax import write_packets

SYNTAX = 1  # of the packets that `write_packets` writes

__all__ = ["SYNTAX", "SceneReader", "write_packets"]
