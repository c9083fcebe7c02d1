"""The probability model: a token's logit is a sum of learned weights, one for each of its contexts.

The weights start from priors.json and take one damped Newton step after each run of tokens.
All of it is integer arithmetic. Logits are in 1/256 bit.
"""

import functools
import json
from collections.abc import Sequence
from importlib.resources import files

import numpy as np

from d2gvcodec.bitstream.packet.v1.channel import TOTAL
from d2gvcodec.scene.fixed import OCTAVE, power

PRIOR_UNIT = 32  # of the weights in priors.json
ONE = 1 << 16  # a probability of one, when adapting
PRIOR_EVIDENCE = 12 * ONE
LEARNING_RATE = 480
LARGEST_UPDATE = 384
FORBIDDEN = -(1 << 20)
LARGEST_GAP = 21 * OCTAVE  # a token this far below the likeliest has the least frequency
ODDS = power(20 * OCTAVE - np.arange(LARGEST_GAP + 1))
LOG_COUNTS = np.array([FORBIDDEN, *np.round(OCTAVE * np.log2(np.arange(1, 257)))], np.int64)


@functools.cache
def priors() -> dict[str, list[np.ndarray]]:
    """For each element, a table for each context: (values, tokens), or (values,) where each token has its own."""
    tables = json.loads((files(__package__) / "priors.json").read_text())
    return {name: [np.array(table, np.int64) * PRIOR_UNIT for table in tables[name]] for name in tables}


class Element:
    """One syntax element's weights, as they adapt through a GoP."""

    def __init__(self, tables: Sequence[np.ndarray]) -> None:
        self.weights = [table.copy() for table in tables]
        self.evidence = [np.full(table.shape, PRIOR_EVIDENCE) for table in tables]
        self._gradients: list[np.ndarray] = []  # since the weights last changed

    def slots(self, contexts: Sequence[np.ndarray], tokens: slice) -> list[np.ndarray]:
        """(N, K) for each context: where each token's weight is. Contexts past a table's end use its last row."""
        found = []
        for table, context in zip(self.weights, contexts, strict=True):
            context = np.minimum(context, len(table) - 1, dtype=np.int64)
            row = np.arange(table.shape[1])[tokens] if table.ndim == 2 else None
            found.append(context if row is None else context[:, None] * table.shape[1] + row)
        return found

    def frequencies(self, slots: Sequence[np.ndarray], counts: np.ndarray | None) -> np.ndarray:
        """`counts` is the number of values that each token stands for, where that varies."""
        logits = functools.reduce(np.add, (table.take(slot) for table, slot in zip(self.weights, slots, strict=True)))
        if counts is not None:
            logits = logits + LOG_COUNTS.take(counts, mode="clip")
        odds = ODDS.take(logits.max(1, keepdims=True) - logits, mode="clip")
        scale = ((TOTAL - odds.shape[1]) << 16) // odds.sum(1, keepdims=True)
        frequencies = 1 + (odds * scale >> 16)
        frequencies[:, -1] += TOTAL - frequencies.sum(1)
        return frequencies

    def note(self, slots: Sequence[np.ndarray], frequencies: np.ndarray, chosen: np.ndarray) -> None:
        expected = frequencies >> 8
        variance = (expected * (ONE - expected) >> 16).ravel()
        surprise = -expected
        surprise[np.arange(len(chosen)), chosen] += ONE
        self._gradients = self._gradients or [np.zeros_like(table) for table in self.weights]
        for gradient, evidence, slot in zip(self._gradients, self.evidence, slots, strict=True):
            for sums, terms in ((gradient, surprise.ravel()), (evidence, variance)):
                sums += np.bincount(slot.ravel(), terms, sums.size).astype(np.int64).reshape(sums.shape)

    def adapt(self) -> None:
        for gradient, weights, evidence in zip(self._gradients, self.weights, self.evidence, strict=False):
            divisor = evidence * len(self.weights)
            weights += np.clip((gradient * LEARNING_RATE + divisor // 2) // divisor, -LARGEST_UPDATE, LARGEST_UPDATE)
        self._gradients = []
