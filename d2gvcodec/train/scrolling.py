"""Finds a scroll: a move of the whole picture by whole pixels. Flow loses those among the repeated shapes of text."""

import cv2
import numpy as np

from d2gvcodec.picture import Frame

CHANGE, NOISE = 24, 8  # levels: that show a move, and that a compressed recording may differ by without one
FLAT_SHARE = 0.5  # of the pixels that equal their neighbour, in a picture that a computer drew
CANDIDATES = 4  # peaks of the correlation that are tried
UNEXPLAINED = 0.15  # the most of the changed pixels that a scroll may leave
WORKING_PIXELS = 1 << 19  # from the picture's middle


def find_scroll(before: Frame, after: Frame) -> np.ndarray | None:
    """x and y in source pixels, or None where the frames differ in another way or hardly at all."""
    first, second = _middle(before), _middle(after)
    changed = _changed(first, second, CHANGE)
    if changed < 0.002 or min(first.shape) <= CANDIDATES or _changed(first[1:], first[:-1], 0) > FLAT_SHARE:
        return None
    spectra = [cv2.dft(each.astype(np.float32), flags=cv2.DFT_COMPLEX_OUTPUT) for each in (second, first)]
    cross = cv2.mulSpectrums(spectra[0], spectra[1], 0, conjB=True)
    cross = cross / (cv2.magnitude(*cv2.split(cross))[..., None] + 1e-3)
    scores, shape = cv2.idft(cross, flags=cv2.DFT_REAL_OUTPUT), np.array(first.shape)
    peaks = np.column_stack(np.unravel_index(np.argpartition(-scores, CANDIDATES, axis=None)[:CANDIDATES], first.shape))
    shifts = sorted(((peaks + shape // 2) % shape - shape // 2).tolist())
    left, (down, right) = min((_changed(*_overlap(first, second, *shift), NOISE), shift) for shift in shifts)
    return np.array([right, down]) if left < UNEXPLAINED * changed else None


def _middle(frame: Frame) -> np.ndarray:
    luma = frame.planes[0]
    share = min(1.0, (WORKING_PIXELS / luma.size) ** 0.5)
    rows, columns = (round(side * (1 - share) / 2) for side in luma.shape)
    return (luma[rows : len(luma) - rows, columns : luma.shape[1] - columns] >> (frame.format.depth - 8)).astype(
        np.uint8
    )


def _changed(first: np.ndarray, second: np.ndarray, levels: int) -> float:
    return float((cv2.absdiff(first, second) > levels).mean())


def _overlap(first: np.ndarray, second: np.ndarray, down: int, right: int) -> tuple[np.ndarray, np.ndarray]:
    def part(picture: np.ndarray, down: int, right: int) -> np.ndarray:
        return picture[max(down, 0) : len(picture) + min(down, 0), max(right, 0) : picture.shape[1] + min(right, 0)]

    return part(first, -down, -right), part(second, down, right)
