"""Coded sound on its way into a stream. It waits in a file, since the header must state its size first."""

from collections.abc import Iterable, Iterator
from itertools import islice
from typing import IO

from d2gvcodec.bitstream.sound_syntax import CHUNK_PACKETS, Piece, join_packets
from d2gvcodec.sound import Channels


class SoundSpool:
    def __init__(self, file: IO[bytes], channels: Channels) -> None:
        self.channels = channels
        self.pieces: list[Piece] = []
        self.sizes: list[int] = []  # of the chunks' payloads
        self._file = file

    def add_packets(self, packets: Iterable[bytes]) -> int:
        """Takes all the packets of the next piece, and counts them. The caller then adds that piece to `pieces`."""
        packets, count = iter(packets), 0
        while chunk := list(islice(packets, CHUNK_PACKETS)):
            self.sizes.append(self._file.write(join_packets(chunk)))
            count += len(chunk)
        return count

    def chunks(self) -> Iterator[bytes]:
        self._file.seek(0)
        return map(self._file.read, self.sizes)
