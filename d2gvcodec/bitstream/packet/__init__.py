"""One layer of one GoP, as bytes.

Read `syntax.py`, which states a packet once for both writing and reading, and `model.py`, which gives each decision
its chance. `writer.py` and `reader.py` are the ways in; they use the twins in C where those exist.
`panes.py` puts several scenes' packets in one, and `v1/` reads version 1.
"""

from d2gvcodec.bitstream.packet.reader import PANES, SceneReader
from d2gvcodec.bitstream.packet.writer import write_packets

SYNTAX = 2  # of the packets that `write_packets` writes

__all__ = ["PANES", "SYNTAX", "SceneReader", "write_packets"]
