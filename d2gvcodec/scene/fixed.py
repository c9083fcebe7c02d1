"""Integer powers and logarithms of two, so that every machine parses alike. Logarithms are in 1/256 octave."""

import numpy as np

OCTAVE = 256
# No entry is near a tie, so every machine rounds these alike.
POWERS = np.round(2.0 ** (15 + np.arange(OCTAVE) / OCTAVE)).astype(np.int64)


def power(log: np.ndarray) -> np.ndarray:
    """2 ** (log / 256), rounded down, for logs below 32 octaves."""
    return (POWERS[log & (OCTAVE - 1)] << 16) >> np.minimum(31 - (log >> 8), 40)


def half_octaves(value: np.ndarray) -> np.ndarray:
    """0, 1, 2, 3, 4, 4, 5, 5, 6, 6, 6, 6, 7, ...: from 4 on, two steps for each doubling."""
    shift = np.maximum(np.frexp(value)[1] - 2, 0)  # frexp is exact: it gives the bit length
    return 2 * shift + (value >> shift)


def ceil_divide(numerator: np.ndarray | int, denominator: np.ndarray | int) -> np.ndarray:
    return -np.floor_divide(-numerator, denominator)
