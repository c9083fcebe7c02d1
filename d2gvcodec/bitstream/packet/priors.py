"""The probability model's elements and starting weights, from priors.json."""

import functools
import json
from importlib.resources import files
from itertools import chain
from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.channel import CERTAIN

BIT = 1024  # of a logit
PRIOR_UNIT = 64  # of the weights in priors.json
LOGIT_SHIFT = 5
_LOGITS = (np.arange(0, 1 << 16, 1 << LOGIT_SHIFT).astype(np.int16) + (1 << LOGIT_SHIFT) / 2) / BIT
# By a logit's upper bits, taken as unsigned. No entry is near a tie, so every machine rounds these alike.
CHANCES = np.clip(np.round(CERTAIN / (1 + 2.0**-_LOGITS)), 1, CERTAIN - 1).astype(np.uint16)


class Element(NamedTuple):
    number: int
    nodes: int  # weights in a row
    firsts: list[int]  # where each table begins among the GoP's weights
    last_rows: list[int]
    regions: int  # in how many regions around its place, from the widest, it has rows
    in_region: int  # where those begin among a region's weights
    shifts: list[int]  # for its tables and for its regions: a row moves by the error >> this


class Priors(NamedTuple):
    elements: dict[str, Element]
    weights: np.ndarray  # int16, [element][table][row][node]
    region_weights: int  # how many a region has


def lay_out(listed: dict[str, dict]) -> Priors:
    """`listed` is what priors.json holds."""
    elements, end, in_region = {}, 0, 0
    for number, (name, own) in enumerate(listed.items()):
        nodes, sizes = own["nodes"], [len(table) for table in own["tables"]]
        firsts = [end + sum(sizes[:at]) for at in range(len(sizes))]
        elements[name] = Element(
            number, nodes, firsts, [size // nodes - 1 for size in sizes], own["regions"], in_region, own["shifts"]
        )
        end += sum(sizes)
        in_region += own["variants"] * nodes
    numbers = chain.from_iterable(table for own in listed.values() for table in own["tables"])
    return Priors(elements, np.fromiter(numbers, np.int16, end) * PRIOR_UNIT, in_region)


@functools.cache
def priors() -> Priors:
    return lay_out(json.loads((files(__package__) / "priors.json").read_text()))
