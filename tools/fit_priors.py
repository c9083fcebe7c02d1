"""Fits the probability model's starting weights and rates to streams, and prints what each element costs.

    python -m tools.fit_priors STREAM.d2gv...

The priors are part of the format: with other priors, no earlier stream of this version can be read.
"""

import argparse
import json
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from d2gvcodec.bitstream.packet import priors as home
from d2gvcodec.bitstream.packet.priors import BIT, PRIOR_UNIT, Priors, lay_out
from tools.count_bits import Gop, count_bits, gops_in, table_of_bits
from tools.elements import SHAPES

PRIORS = Path(home.__file__).with_name("priors.json")
FIRST_SHIFTS = [7, 5]  # of the tables, and of the regions
SHIFTS = range(2, 13)
STILL = 12  # a shift at which a row hardly moves
PULL = 1.5  # towards zero, in decisions' worth of variance
MOMENTUM, STRIDE, LONGEST_STEP, LARGEST_WEIGHT = 0.7, 1.8, 0.7, 10  # the last two are in bits


def as_listed(priors: Priors | None) -> dict[str, dict]:
    """What priors.json holds. None gives weights of zero."""
    listed = {}
    for name, shape in SHAPES.items():
        shifts = FIRST_SHIFTS
        tables = [[0] * rows * shape.nodes for rows in shape.rows]
        if priors:
            element, numbers = priors.elements[name], priors.weights // PRIOR_UNIT
            spans = zip(element.firsts, tables, strict=True)
            shifts, tables = element.shifts, [numbers[first : first + len(table)].tolist() for first, table in spans]
        listed[name] = {
            "nodes": shape.nodes,
            "regions": shape.regions,
            "variants": shape.variants,
            "shifts": shifts,
            "tables": tables,
        }
    return listed


def with_shifts(priors: Priors, shifts: dict[str, list[int]]) -> Priors:
    return priors._replace(elements={name: own._replace(shifts=shifts[name]) for name, own in priors.elements.items()})


def fit_weights(priors: Priors, gops: Sequence[Gop], passes: int) -> Priors:
    """Damped Newton steps with momentum. The tables stand still while a GoP is written; the regions adapt."""
    elements = priors.elements.items()
    still = with_shifts(priors, {name: [STILL, own.shifts[1]] for name, own in elements})
    weights, velocity, tables = priors.weights / BIT, 0.0, np.ones(len(priors.weights))
    for own in priors.elements.values():
        tables[min(own.firsts, default=len(tables)) :] = len(own.firsts)
    for _ in range(passes):
        slopes = np.zeros((len(weights), 2), np.float32)
        count_bits(still._replace(weights=np.rint(weights * BIT).astype(np.int16)), gops, slopes)
        step = STRIDE * (slopes[:, 0] - PULL * np.log(2) * weights) / (slopes[:, 1] + PULL) / tables
        velocity = MOMENTUM * velocity + np.clip(step, -LONGEST_STEP, LONGEST_STEP)
        weights = np.clip(weights + velocity, -LARGEST_WEIGHT, LARGEST_WEIGHT)
    return priors._replace(weights=(np.rint(weights * BIT / PRIOR_UNIT) * PRIOR_UNIT).astype(np.int16))


def fit_shifts(priors: Priors, gops: Sequence[Gop]) -> Priors:
    """Tries each rate one step faster and one slower. Elements do not affect each other, so all try at once."""
    shifts, best = {name: own.shifts for name, own in priors.elements.items()}, count_bits(priors, gops)
    for row in range(2):
        for change in (-1, 1):
            tried = {
                name: [shift + change * (at == row and shift + change in SHIFTS) for at, shift in enumerate(own)]
                for name, own in shifts.items()
            }
            bits = count_bits(with_shifts(priors, tried), gops)
            shifts = {name: tried[name] if bits[at] < best[at] else shifts[name] for at, name in enumerate(shifts)}
            best = np.minimum(best, bits)
    return with_shifts(priors, shifts)


def fit_priors(gops: Sequence[Gop]) -> Priors:
    """Rates are for what the weights have not seen, so they are tuned on the GoPs that the first weights lack."""
    seen, unseen = gops[::2], gops[1::2] or gops
    priors = fit_weights(lay_out(as_listed(None)), seen, 15)
    for _ in range(3):
        priors = fit_shifts(priors, unseen)
    return fit_weights(priors, gops, 25)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("streams", nargs="+", type=Path)
    gops = [gop for path in parser.parse_args().streams for gop in gops_in(path)]
    priors = fit_priors(gops)
    lines = [f'"{name}":{json.dumps(own, separators=(",", ":"))}' for name, own in as_listed(priors).items()]
    PRIORS.write_text("{\n" + ",\n".join(lines) + "\n}\n")
    print(table_of_bits(priors, {"all": gops}))


if __name__ == "__main__":
    main()
