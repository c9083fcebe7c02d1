"""Finds where one frame's residual looks like a primitive of a given size."""

import math

import cv2
import numpy as np

from d2gvcodec.native.records import SHAPE
from d2gvcodec.scene.grid import Grid
from d2gvcodec.scene.primitives import EDGE


def find_peaks(residual: np.ndarray, grid: Grid, sigma: float, least_norm: float, most: int, kinds: int) -> np.ndarray:
    """Round shapes at the `most` best peaks of one plane whose norm, over source pixels, passes `least_norm`."""
    pitch, blurred = 1 / math.sqrt(math.prod(grid.scale)), 0.0  # of the plane's samples, in source pixels
    zoom = 1
    while sigma / (pitch * zoom) >= 2.4 and min(residual.shape) > 4:
        residual, blurred, zoom = cv2.pyrDown(residual), (blurred + 1) / 4, zoom * 2
    width = max(sigma / (pitch * zoom), 0.7)
    side = 2 * math.ceil(2.4 * width) + 1
    smooth = cv2.GaussianBlur(residual, (side, side), math.sqrt(width**2 - blurred))
    slope_x, slope_y = (cv2.Sobel(smooth, -1, dx, 1 - dx, ksize=1, scale=0.5) for dx in (1, 0))
    curve_x, curve_y = (cv2.Sobel(smooth, -1, dx, 2 - dx, ksize=1) for dx in (2, 0))
    twist = cv2.Sobel(slope_x, -1, 0, 1, ksize=1)
    skew = cv2.subtract(curve_x, curve_y)
    mean_curve = cv2.add(curve_x, curve_y)
    # Each is the norm that a fitted primitive would have, in units of a blob's for a smoothed value of one.
    responses = [
        # A blob must stand out as well, or many small ones would fill a wide error.
        cv2.min(np.abs(smooth), np.abs(mean_curve) * np.float32(1.5 * width**2)),
        cv2.magnitude(slope_x, slope_y) * np.float32(math.sqrt(2) * width),
        cv2.add(np.abs(mean_curve), cv2.magnitude(skew, twist)) * np.float32(width**2 / math.sqrt(3)),
    ][:kinds]
    best = responses[0]
    for response in responses[1:]:
        best = cv2.max(best, response)
    reach = 2 * round(1.6 * width) + 1
    floor = np.float32(least_norm / (2 * math.sqrt(math.pi) * sigma))
    places = np.flatnonzero(best >= np.maximum(cv2.dilate(best, np.ones((reach, reach), np.uint8)), floor))
    places = np.sort(places[np.argsort(-best.ravel()[places], kind="stable")[:most]])
    row, column = np.divmod(places, best.shape[1])

    kind = np.argmax([response[row, column] for response in responses], axis=0)
    sign = np.where(mean_curve[row, column] < 0, -1, 1)
    steepest = np.arctan2(slope_y[row, column], slope_x[row, column])
    angle = np.where(kind == EDGE, steepest, np.arctan2(sign * twist[row, column], sign * skew[row, column]) / 2)
    shapes = np.zeros(len(places), SHAPE)
    shapes["centre"] = (np.stack([column, row], 1) * zoom - grid.origin) / grid.scale
    shapes["across"] = sigma * np.stack([np.cos(angle), np.sin(angle)], 1)
    shapes["along"] = sigma * np.stack([-np.sin(angle), np.cos(angle)], 1)
    shapes["kind"], shapes["unfolded"] = kind, 1
    return shapes
