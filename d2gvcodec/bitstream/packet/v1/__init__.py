"""The reader of version 1's packets. Nothing writes them any more. Read `syntax.py` first."""

from d2gvcodec.bitstream.packet.v1.native import NativeReader
from d2gvcodec.bitstream.packet.v1.syntax import Reader

__all__ = ["NativeReader", "Reader"]
