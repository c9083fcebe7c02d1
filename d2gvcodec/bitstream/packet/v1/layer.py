"""One layer's primitives. They are a set: a count for each cell of the canvas, then each trait of all of them."""

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.v1.coder import Coder, batches
from d2gvcodec.bitstream.packet.v1.neighbours import Neighbours, Traits, densities
from d2gvcodec.bitstream.packet.v1.traits import Batch
from d2gvcodec.scene.fixed import ceil_divide
from d2gvcodec.scene.order import FORMS
from d2gvcodec.scene.quantiser import STRENGTHS, Levels
from d2gvcodec.scene.sheet import Canvas, Sheet

MOST_CELLS = 1 << 22
CELLS_FOR_A_BYTE = 1024  # these two keep a short packet from asking for long work
PRIMITIVES_FOR_A_BYTE = 8


def read_layer(coder: Coder, earlier: Traits, sheets: tuple[Sheet, ...], size: int, room: int) -> tuple[Levels, Traits]:
    """`size` is the packet's length, and `room` the number of primitives that the GoP may still have."""
    canvas, strengths, forms = Canvas.around(sheets), _read_range(coder, STRENGTHS), _read_range(coder, FORMS)
    cell = 1 << coder.number(0, 2, 17)
    shape = int(ceil_divide(canvas.height, cell)), int(ceil_divide(canvas.width, cell))
    require(shape[0] * shape[1] <= min(MOST_CELLS, CELLS_FOR_A_BYTE * size), "too many cells")
    counts = _read_counts(coder, earlier, cell, shape, strengths, forms)
    require(counts.sum() <= min(room, PRIMITIVES_FOR_A_BYTE * size), "too many primitives")

    cells = np.repeat(np.arange(len(counts)), counts)
    rank = np.arange(len(cells)) - np.searchsorted(cells, cells)
    rank = np.select([counts[cells] == 1, rank == 0, rank == counts[cells] - 1], [0, 1, 2], 3)
    levels, traits, neighbours, readers = (
        Levels.zeros(len(cells)),
        Traits.zeros(len(cells)),
        Neighbours(earlier, cell),
        [],
    )
    for rows in batches(len(cells)):
        row, column = np.divmod(cells[rows], shape[1])
        batch = Batch(coder, levels[rows], traits[rows], sheets, earlier, *neighbours.nearest(row, column))
        readers.append(batch.read(strengths, forms, rank[rows], np.stack([column, row], 1) * cell, cell))
    for _ in zip(*readers, strict=True):  # each batch does its part of one pass
        coder.end_pass()
    return levels, traits


def _read_range(coder: Coder, alphabet: int) -> slice:
    low = coder.number(0, 0, alphabet - 1)
    return slice(low, coder.number(0, low, alphabet - 1) + 1)


def _read_counts(
    coder: Coder, earlier: Traits, cell: int, shape: tuple[int, int], strengths: slice, forms: slice
) -> np.ndarray:
    density = np.broadcast_to(coder.number(0, 0, 15), shape[0] * shape[1])
    alike = earlier[(earlier.form >= forms.start - 3) & (earlier.form < forms.stop + 3)]
    recent = earlier[earlier.strength <= strengths.stop]
    contexts = [density, *densities(earlier, cell, shape, 3), *densities(alike, cell, shape, 2)]
    return coder.whole(coder.magnitudes("count", contexts + densities(recent, cell, shape, 2)[1:], density))
