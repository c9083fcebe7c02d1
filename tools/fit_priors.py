"""Fits the entropy model's starting weights to streams.

    python tools/fit_priors.py STREAM.d2gv... > priors.json

The weights in the package are part of the format: other weights make another format version.
"""

import json
import sys
from collections import defaultdict
from contextlib import closing

import numpy as np

from d2gvcodec.bitstream.packet import model, write_packets
from d2gvcodec.bitstream.packet.coder import ALL_TOKENS, Coder
from d2gvcodec.bitstream.reader import StreamReader
from d2gvcodec.encoder.trim import read_layers
from d2gvcodec.files import open_bytes

# For each element: its tokens, then the values of each context. A negative number marks one that differs by token.
TABLES = {
    "setting": (4, 7),
    "lighting": (4, 3),
    "weight": (4, 32),
    "tail": (30, 9, -288),
    "block": (2, 48, 17, 17, 20, 20),
    "node": (4, 48, 10, 13, 16, 18, 17),
    "mesh": (4, 48, 10, 13, 16),
    "count": (4, 16, 22, 20, 18, 22, 20, 20),
    "strength": (32, -32, -32),
    "sheet": (32, -32, -60),
    "form": (60, 8, -22, -22, -22, -32, 3),
    "aspect": (13, 60, 24, -24, 20),
    "angle": (16, 4, -80, -56, -56),
    "length": (14, 32, 8, 20, -24, 16),
    "start": (12, 16, -26, -26),
    "luma": (14, 8, 20, 16),
    "luma_sign": (2, 51),
    "blue": (4, 144, 20, 16, 2),
    "blue_sign": (2, 34, 2),
    "red": (4, 144, 20, 16, 8),
    "red_sign": (2, 34, 51),
    "path": (4, 80, 42, 24, 25, 60),
    "fade": (4, 80, 42, 24, 25, 60),
}
PASSES = 40
DECAY = 1.0  # tokens' worth of pull towards zero


class Recorder(Coder):
    """Notes every token and the weights that it would use."""

    def __init__(self, notes):
        super().__init__()
        self.notes = notes

    def token(self, name, contexts, values, counts=None, tokens=ALL_TOKENS):
        if len(values) and (slots := self._elements[name].slots(contexts, tokens))[0].shape[1] > 1:
            bias = 0 if counts is None else model.LOG_COUNTS.take(counts, mode="clip").astype(np.float32) / 256
            self.notes[name].append(([slot.astype(np.int16) for slot in slots], bias, values.astype(np.int8)))
        return super().token(name, contexts, values, counts, tokens)


def blank_tables():
    return {
        name: [np.zeros(-size if size < 0 else (size, tokens)) for size in sizes]
        for name, (tokens, *sizes) in TABLES.items()
    }


def fit_element(tables, notes, passes=PASSES):
    """Damped Newton steps with momentum, on one element's weights, in bits."""
    velocities = [np.zeros(table.size) for table in tables]
    for _ in range(passes):
        gradients = [-DECAY * 0.3 * table.ravel() for table in tables]
        curvatures = [np.full(table.size, DECAY) for table in tables]
        for slots, bias, values in notes:
            logits = bias + sum(table.astype(np.float32).take(slot) for table, slot in zip(tables, slots, strict=True))
            odds = np.exp2(logits - logits.max(1, keepdims=True))
            surprise = -odds / odds.sum(1, keepdims=True)
            variance = -surprise * (1 + surprise)
            surprise[np.arange(len(values)), values] += 1
            for slot, gradient, curvature in zip(slots, gradients, curvatures, strict=True):
                gradient += np.bincount(slot.ravel(), surprise.ravel(), len(gradient))
                curvature += np.bincount(slot.ravel(), variance.ravel(), len(gradient))
        for table, velocity, gradient, curvature in zip(tables, velocities, gradients, curvatures, strict=True):
            velocity *= 0.7
            velocity += np.clip(gradient / curvature / len(tables), -0.5, 0.5)
            table += velocity.reshape(table.shape)


def fit_priors(scenes, passes=PASSES):
    tables, notes = blank_tables(), defaultdict(list)
    model.priors().update({name: [table.astype(np.int64) for table in tables[name]] for name in tables})
    for scene, layers in scenes:
        write_packets(scene, layers, Recorder(notes))
    for name in tables:
        fit_element(tables[name], notes[name], passes)
    return {
        name: [np.rint(table * 256 / model.PRIOR_UNIT).astype(int).tolist() for table in tables[name]]
        for name in tables
    }


def as_json(priors):
    lines = [f'"{name}":{json.dumps(tables, separators=(",", ":"))}' for name, tables in priors.items()]
    return "{\n" + ",\n".join(lines) + "\n}\n"


def scenes_in(path):
    with closing(open_bytes(path)) as source:
        stream = StreamReader(source)
        stream.take_prefix(None)
        format, lengths = stream.header.format, stream.header.gop_frames
        return [
            read_layers(gop.packets, format.width, format.height, lengths[gop.number])
            for gop in stream.read(range(len(lengths)))
        ]


if __name__ == "__main__":
    print(as_json(fit_priors([scene for path in sys.argv[1:] for scene in scenes_in(path)])), end="")
