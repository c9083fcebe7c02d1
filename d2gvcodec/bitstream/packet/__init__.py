"""One layer of one GoP, as bytes."""

from d2gvcodec.bitstream.packet.reader import SceneReader
from d2gvcodec.bitstream.packet.syntax import write_packets

__all__ = ["SceneReader", "write_packets"]
