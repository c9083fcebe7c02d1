"""The output of an edit before it is written: which packets it keeps, and the header that describes them."""

from bisect import bisect_right
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import IO

import numpy as np

from d2gvcodec.bitstream.checksum import sealed_size
from d2gvcodec.bitstream.container import place_sound
from d2gvcodec.bitstream.header import Header
from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES, LayerEntry
from d2gvcodec.bitstream.layout import Plan
from d2gvcodec.bitstream.sound_spool import SoundSpool
from d2gvcodec.editor.clip import Clip
from d2gvcodec.editor.joining import joined_extensions, joined_format, match_layers

FLAT_PSNR = 12.0  # dB; about that of a picture with no layer


class Draft:
    def __init__(self, clips: Sequence[Clip], sound: SoundSpool | None) -> None:
        headers, lengths = [clip.header for clip in clips], [len(clip.frames) for clip in clips]
        if len({header.fallback for header in headers}) > 1:
            for clip in clips:
                clip.keep_fallback()
        self.sound, self._clips, self._lengths = sound, clips, lengths
        self._layers = match_layers(headers, [len(clip.sizes) for clip in clips])
        self._ends = np.cumsum([len(clip.gops) for clip in clips])
        self._sizes = np.zeros((max(map(len, self._layers)), self._ends[-1]), np.int64)  # (layers, GoPs)
        for clip, layers, columns in self._parts():
            self._sizes[layers, columns] = clip.sizes
        fallback = np.average([header.fallback for header in headers], axis=0, weights=lengths)
        self._header = Header(
            joined_format(headers),
            tuple(frames for clip in clips for frames in clip.gop_frames),
            (),
            tuple(np.rint(fallback).astype(int).tolist()),
            headers[0].beta,
            joined_extensions(headers),
            tuple(coding for clip in clips for coding in clip.codings),
        )

    @property
    def size(self) -> int:
        return self._plan(self._sizes).layout.size

    @property
    def header_bytes(self) -> int:
        """Of the output if it kept no packet and no sound."""
        return len(Plan(self._header, self._sizes[:0]).header)

    def sound_fits(self, limit: int) -> bool:
        """Whether that many bytes hold all the sound, and the layers that come before it."""
        assert self.sound
        held = np.flatnonzero(self._sizes.any(axis=1))
        before = held[: place_sound(self.sound, self._sizes[held].sum(axis=1)).after_layers]
        return self._plan(self._first(int(np.count_nonzero(self._sizes[before])))).layout.size <= limit

    def shrink(self, limit: int) -> None:
        """Keeps as many packets as fit, in the stream's order."""
        counts = range(1, np.count_nonzero(self._sizes) + 1)
        self._sizes = self._first(bisect_right(counts, limit, key=lambda n: self._plan(self._first(n)).layout.size))

    def end_at(self, prefix: int) -> None:
        """Keeps only the packets that this prefix of the one input holds."""
        (clip,) = self._clips
        starts = np.array([layer.packets_start for layer in clip.stream.layers], np.int64)
        self._sizes[starts[:, None] + clip.sizes.cumsum(axis=1) > prefix] = 0

    def gather(self, spool: IO[bytes]) -> Iterator[list[bytes]]:
        """Reads and checks the packets, and drops those that damage has cost. They wait in `spool` to be written."""
        lengths: list[list[int]] = []
        for clip, layers, columns in self._parts():
            depth = np.flatnonzero(self._sizes[layers, columns].any(axis=1)).max(initial=-1) + 1
            for column, packets in zip(self._sizes[:, columns].T, clip.packets(int(depth)), strict=True):
                wanted = np.flatnonzero(column)
                column[wanted[len(packets) :]] = 0
                spool.writelines(packets[: len(wanted)])
                lengths.append([len(packet) for packet in packets[: len(wanted)]])
        spool.seek(0)
        return ([spool.read(length) for length in gop] for gop in lengths)

    def plan(self) -> Plan:
        return self._plan(self._sizes)

    def _parts(self) -> Iterator[tuple[Clip, np.ndarray, slice]]:
        """Each clip, with its rows and columns of the table of sizes."""
        for clip, layers, end in zip(self._clips, self._layers, self._ends, strict=True):
            yield clip, layers, slice(end - len(clip.gops), end)

    def _first(self, packets: int) -> np.ndarray:
        return self._sizes * (np.cumsum(self._sizes > 0).reshape(self._sizes.shape) <= packets)

    def _plan(self, sizes: np.ndarray) -> Plan:
        kept = np.flatnonzero(sizes.any(axis=1))
        layer_bytes = sizes[kept].sum(axis=1).tolist()
        entries = tuple(map(LayerEntry, layer_bytes, self._psnr(sizes)[kept].tolist()))
        first = self._clips[0]
        is_copy = len(self._clips) == 1 and not first.is_trimmed
        is_copy = is_copy and layer_bytes == [layer.packet_bytes for layer in first.header.layers]
        header = replace(
            self._header,
            layers=entries,
            enough=self._enough(kept),
            sound=place_sound(self.sound, layer_bytes) if self.sound else None,
            estimated=bool(entries) and (first.header.estimated or not is_copy),
        )
        return Plan(header, sizes[kept], list(map(sealed_size, self.sound.sizes)) if self.sound else ())

    def _psnr(self, sizes: np.ndarray) -> np.ndarray:
        """After each layer, from the inputs' figures: a share of a layer's bytes removes that share of its error."""
        errors = np.zeros((len(self._clips), len(sizes)))
        for row, (clip, layers, columns) in zip(errors, self._parts(), strict=True):
            stated = [layer.psnr for layer in clip.header.layers]
            left = 10 ** (-np.array([min([FLAT_PSNR, *stated]), *stated]) / 10)
            shares = clip.shares_of_layers(sizes[layers, columns].sum(axis=1))
            gains = np.zeros(len(sizes))
            gains[layers[: len(stated)]] = -np.diff(left) * shares
            row[:] = left[0] - gains.cumsum()
        return -10 * np.log10(np.clip(np.average(errors, axis=0, weights=self._lengths), 1e-10, 1))

    def _enough(self, kept: np.ndarray) -> tuple[int, ...]:
        """For each scale, the most that any input needs."""
        if not len(kept) or not any(clip.header.enough for clip in self._clips):
            return ()
        last_layers = [
            [layers[clip.header.enough_layers(scale) - 1] for scale in ENOUGH_SCALES]
            for clip, layers, _ in self._parts()
            if len(layers)
        ]
        return tuple(np.searchsorted(kept, np.max(last_layers, axis=0), side="right").clip(1).tolist())
