"""OpenCV's IPP code rounds differently by where a buffer happens to lie, so the encoder does without it."""

from collections.abc import Iterator
from contextlib import contextmanager

import cv2


@contextmanager
def without_ipp() -> Iterator[None]:
    """The setting belongs to the calling thread, so the rest of the process keeps its own."""
    before = cv2.ipp.useIPP()
    cv2.ipp.setUseIPP(False)
    try:
        yield
    finally:
        cv2.ipp.setUseIPP(before)
