"""Optical flow between neighbouring frames, and the camera's part in it."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import cv2
import numpy as np

from d2gvcodec.picture import Frame
from d2gvcodec.train.hidden import Hidden
from d2gvcodec.train.scrolling import find_scroll

WORKING_PIXELS = 640 * 360  # flow is found on pictures no larger than this
LEAST_SIDE = 32  # the flow's patches need this much
CAMERA_TOLERANCE = 0.5  # source pixels a frame, beyond which motion is an object's own


def grey(frame: Frame, pixels: int = WORKING_PIXELS) -> np.ndarray:
    """A frame's luma as 8 bits, shrunk to at most about `pixels`."""
    luma, format = frame.planes[0], frame.format
    zoom = min(1.0, (pixels / luma.size) ** 0.5)
    size = max(LEAST_SIDE, round(format.width * zoom)), max(LEAST_SIDE, round(format.height * zoom))
    return cv2.resize((luma >> (format.depth - 8)).astype(np.uint8), size, interpolation=cv2.INTER_AREA)


def _colours(frame: Frame, shape: tuple[int, ...]) -> np.ndarray:
    """(rows, columns, 3) on the 8-bit scale, a little blurred. A grey picture has its luma three times."""
    planes = [cv2.resize(plane, shape[::-1], interpolation=cv2.INTER_AREA) for plane in frame.planes]
    return cv2.blur(np.dstack((planes * 3)[:3]).astype(np.float32) / 2 ** (frame.format.depth - 8), (3, 3))


def find_flow(finder: cv2.DISOpticalFlow, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    return finder.calc(source, target, None)  # type: ignore[call-overload]  # OpenCV's stubs lack the None


def sample(image: np.ndarray, points: np.ndarray, size: np.ndarray) -> np.ndarray:
    """A map that covers a picture of `size`, at (rows, columns, 2) points in source pixels."""
    places = points * (np.array(image.shape[1::-1]) / size) - 0.5
    return cv2.remap(image, places.astype(np.float32), None, cv2.INTER_LINEAR, borderMode=cv2.BORDER_REPLICATE)


@dataclass(frozen=True, eq=False)
class Flow:
    """Maps from one frame to a neighbour, in source pixels."""

    dense: np.ndarray  # (rows, columns, 2)
    calm: np.ndarray  # the same without what moves by itself
    texture: np.ndarray  # (rows, columns) how firmly the picture fixes the flow, from 0 to 1
    relighting: np.ndarray  # (3,) levels by which most of the picture's Y, Cb and Cr change


Flows = dict[tuple[int, int], Flow]  # by source and target frame


def flows_between(frames: Sequence[Frame], hidden: Hidden = None) -> Flows:
    """The flow from each frame to the next and to the one before."""
    size = np.array([frames[0].format.width, frames[0].format.height])
    pictures = [grey(frame) for frame in frames]
    smalls = [_colours(frame, _halved(pictures[0]).shape) for frame in frames]
    scrolls = [find_scroll(before, after) for before, after in pairwise(frames)]
    finder = cv2.DISOpticalFlow.create(cv2.DISOPTICAL_FLOW_PRESET_MEDIUM)
    finder.setPatchStride(4)
    finder.setGradientDescentIterations(16)
    zoom, flows = (size / pictures[0].shape[::-1]).astype(np.float32), {}
    for source, picture in enumerate(pictures):
        slopes = cv2.magnitude(*(cv2.Sobel(picture, cv2.CV_32F, dx, 1 - dx, scale=1 / 8) for dx in (0, 1)))
        energy: np.ndarray = cv2.blur(_halved(slopes), (3, 3)) ** 2
        seen = _seen(hidden[source][0], energy.shape) if hidden else np.ones((), bool)
        texture = seen * energy / (energy + 16)
        for target in (source - 1, source + 1):
            if 0 <= target < len(frames):
                dense = _halved(find_flow(finder, picture, pictures[target])) * zoom
                if (shift := scrolls[min(source, target)]) is not None:
                    dense[:] = shift * (target - source)
                places = np.indices(texture.shape)[::-1].transpose(1, 2, 0) + 0.5
                arrived = sample(smalls[target], places * (size / texture.shape[::-1]) + dense, size)
                relighting = np.median((arrived - smalls[source])[::3, ::3], axis=(0, 1))
                calm = _calm(dense, texture)
                if hidden:
                    dense = np.where(seen[..., None], dense, cv2.resize(calm, dense.shape[1::-1]))
                flows[source, target] = Flow(dense, calm, texture, relighting)
    return flows


def _seen(hidden: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    """Where no patch of the flow reaches what is hidden."""
    small = cv2.resize(hidden.astype(np.float32), shape[::-1], interpolation=cv2.INTER_AREA)
    return cv2.dilate((small > 0.9).view(np.uint8), np.ones((5, 5), np.uint8)) == 0


def _halved(image: np.ndarray) -> np.ndarray:
    return cv2.resize(image, None, fx=0.5, fy=0.5, interpolation=cv2.INTER_AREA)


def _calm(dense: np.ndarray, texture: np.ndarray) -> np.ndarray:
    """A robust quadratic fit, plus the slow variation of whatever agrees with it."""
    shape = (max(4, dense.shape[1] // 6), max(4, dense.shape[0] // 6))
    flow = cv2.resize(dense, shape, interpolation=cv2.INTER_NEAREST_EXACT).reshape(-1, 2).astype(np.float64)
    trust = cv2.resize(texture, shape, interpolation=cv2.INTER_AREA).reshape(-1) + 0.02
    x, y = (axis.reshape(-1) for axis in np.meshgrid(*(np.linspace(-1, 1, side) for side in shape)))
    basis = np.stack([np.ones_like(x), x, y, x * x, x * y, y * y], 1)
    fitted = np.median(flow, axis=0) + np.zeros_like(flow)
    tolerance = CAMERA_TOLERANCE + 0.05 * np.linalg.norm(fitted[0])
    for slack in (8, 4, 2, 1, 1):
        weight = trust / (1 + np.square(flow - fitted).sum(1) / (slack * tolerance) ** 2) ** 2
        weighted = basis.T * weight
        fitted = basis @ np.linalg.solve(weighted @ basis + 1e-6 * np.eye(6), weighted @ flow)
    rest = np.concatenate([(flow - fitted) * weight[:, None], weight[:, None]], 1).reshape(*shape[::-1], 3)
    rest = cv2.GaussianBlur(rest, (0, 0), 3)
    return (fitted.reshape(*shape[::-1], 2) + rest[..., :2] / (rest[..., 2:] + 0.05)).astype(np.float32)
