"""Draws one frame of a stream at several cuts and sizes: `python contact_sheet.py STREAM OUT.png`."""

import sys
from pathlib import Path

import cv2
import numpy as np

import d2gvcodec

CUTS = (0.1, 0.25, 0.5, 1.0)  # shares of the file, one for each column
SCALES = (1.0, 2.5, 5.0)  # one for each row
CELL_WIDTH, CELL_HEIGHT = 512, 288  # a larger picture shows its middle
CAPTION_HEIGHT, MARGIN = 30, 6
PAPER, INK = 24, (235, 235, 235)


def cell(picture: np.ndarray, caption: str) -> np.ndarray:
    height, width = picture.shape[:2]
    top, left = max(0, height - CELL_HEIGHT) // 2, max(0, width - CELL_WIDTH) // 2
    shown = picture[top : top + CELL_HEIGHT, left : left + CELL_WIDTH]
    canvas = np.full((CAPTION_HEIGHT + len(shown) + MARGIN, CELL_WIDTH + 2 * MARGIN, 3), PAPER, np.uint8)
    canvas[CAPTION_HEIGHT:-MARGIN, MARGIN : MARGIN + shown.shape[1]] = shown
    text = f"{caption}, {width}x{height}{' (detail)' if shown.shape != picture.shape else ''}"
    cv2.putText(canvas, text, (MARGIN, CAPTION_HEIGHT - 9), cv2.FONT_HERSHEY_SIMPLEX, 0.55, INK, 1, cv2.LINE_AA)
    return canvas


def column(stream: Path, keep: float) -> np.ndarray:
    caption = f"{keep:.0%} of the file, {keep * stream.stat().st_size / 1000:.0f} kB"
    with d2gvcodec.open(stream, keep=keep) as video:
        return np.vstack([cell(video.frame(len(video) // 2, scale=scale).to_rgb(), caption) for scale in SCALES])


if __name__ == "__main__":
    stream, output = map(Path, sys.argv[1:])
    sheet = np.hstack([column(stream, keep) for keep in CUTS])
    output.write_bytes(cv2.imencode(".png", cv2.cvtColor(sheet, cv2.COLOR_RGB2BGR))[1].tobytes())
