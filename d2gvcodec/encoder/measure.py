"""What each layer of a GoP is worth, found by decoding its packets as a decoder would."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial

import cv2
import numpy as np
from numpy.typing import ArrayLike

from d2gvcodec.bitstream.layer_table import ENOUGH_SCALES
from d2gvcodec.bitstream.packet import SYNTAX, SceneReader
from d2gvcodec.picture import Frame, mean_colours
from d2gvcodec.picture.convert import resize
from d2gvcodec.render import Renderer, open_renderer, painter_for
from d2gvcodec.scene import Scene
from d2gvcodec.train.team import Team

FEW_FRAMES = 6  # every layer is drawn at this many frames, or at one in FRAME_STEP if that is more
FRAME_STEP = 10
EXACT_LAYERS = 5  # the first, which are quick to draw and differ most, are drawn at all frames
EXACT_STEP = 8  # and so is one layer in this many
SMALL_STEP = 4  # one layer in this many is drawn at each smaller size,
SMALL_FRAMES = 3  # at this many of the few frames


@dataclass(frozen=True, eq=False)
class EncodedGop:
    frames: int
    packets: tuple[bytes, ...]  # one for each layer; empty where the GoP has nothing in it
    errors: np.ndarray  # (layers, 3) summed squared error of Y, Cb and Cr after each layer
    mean: tuple[float, float, float]  # on the 8-bit scale
    primitives: int
    small_errors: np.ndarray | None = None  # (scales, layers, 3): see CodedGop
    syntax: int = SYNTAX


def from_packets(packets: Sequence[bytes], frames: list[Frame], syntax: int = SYNTAX) -> EncodedGop:
    with Team(1) as team:
        return measure(packets, frames, team, syntax)


def scenes_by_layer(
    packets: Sequence[bytes], width: int, height: int, frames: int, syntax: int = SYNTAX
) -> Iterator[Scene]:
    """The scene after each layer."""
    reader = SceneReader(width, height, frames, syntax)
    for packet in packets:
        if packet:
            reader.read(packet)
        yield reader.scene()


def measure(packets: Sequence[bytes], frames: list[Frame], team: Team, syntax: int = SYNTAX) -> EncodedGop:
    """The errors of the last layer are exact, and most others are estimates.

    Every layer is drawn at a few frames. Some are also drawn at all frames, or at smaller sizes. Those errors are a
    multiple of the few frames' that changes slowly, so it is interpolated for the layers between.
    """
    format, renderer = frames[0].format, open_renderer("cpu")
    few = _spread(range(len(frames)), max(FEW_FRAMES, len(frames) // FRAME_STEP))
    fewest = _spread(few, SMALL_FRAMES)
    shrunk = [{index: _shrink(frames[index], scale) for index in fewest} for scale in ENOUGH_SCALES]
    changing = [layer for layer, packet in enumerate(packets) if packet or not layer]
    scenes = scenes_by_layer([packets[layer] for layer in changing], format.width, format.height, len(frames), syntax)

    at_few, at_fewest, at_all, at_small = [], [], {}, {}
    for step, scene in enumerate(scenes):
        is_last = step == len(changing) - 1
        drawn = range(len(frames)) if is_last or step < EXACT_LAYERS or step % EXACT_STEP == 0 else few
        errors = _squared_errors(renderer, scene, {index: frames[index] for index in drawn}, team)
        at_few.append(sum(errors[index] for index in few))
        at_fewest.append(sum(errors[index] for index in fewest))
        if len(errors) == len(frames):
            at_all[step] = sum(errors.values())
        if is_last or step % SMALL_STEP == 0:
            at_small[step] = np.array([sum(_squared_errors(renderer, scene, each, team).values()) for each in shrunk])

    summed = _filled_in(at_all, np.array(at_few))
    # What the fewest frames show at a smaller size, over what they show at full size, is taken to hold for all.
    small = _filled_in(at_small, np.array(at_fewest)[:, None]) * _ratio(summed, np.array(at_fewest))[:, None]
    small /= [len(frames) * _samples(each[fewest[0]]) for each in shrunk]
    steps = np.searchsorted(changing, range(len(packets)), side="right") - 1
    mean = tuple(mean_colours(frames).mean(0).tolist())
    return EncodedGop(
        len(frames), tuple(packets), summed[steps], mean, scene.all_primitives, small[steps].swapaxes(0, 1), syntax
    )


def _spread(items: Sequence[int], count: int) -> list[int]:
    """Those in the middles of `count` equal parts."""
    return sorted({items[(2 * part + 1) * len(items) // (2 * count)] for part in range(count)})


def _shrink(frame: Frame, scale: float) -> Frame:
    return resize(frame, *(max(1, int(side / scale + 0.5)) for side in (frame.format.width, frame.format.height)))


def _samples(frame: Frame) -> np.ndarray:
    return np.resize([plane.size for plane in frame.planes], 3)


def _ratio(errors: np.ndarray, guide: np.ndarray) -> np.ndarray:
    return (errors + 1) / (guide + 1)  # either may be zero


def _filled_in(known: Mapping[int, ArrayLike], guide: np.ndarray) -> np.ndarray:
    """Errors at every step, from those at some, and from errors at every step that they roughly follow."""
    steps, values = list(known), np.array(list(known.values()))
    ratios = np.apply_along_axis(partial(np.interp, range(len(guide)), steps), 0, _ratio(values, guide[steps]))
    filled = np.maximum(ratios * (guide + 1) - 1, 0)
    filled[steps] = values
    return filled


def _squared_errors(renderer: Renderer, scene: Scene, sources: dict[int, Frame], team: Team) -> dict[int, np.ndarray]:
    """Of Y, Cb and Cr, at each of these frames."""
    painter = painter_for(renderer, scene, next(iter(sources.values())).format)
    errors = {index: np.zeros(3) for index in sources}

    def measure_frame(index: int) -> None:
        for channel, planes in enumerate(zip(painter.paint(index).planes, sources[index].planes, strict=True)):
            errors[index][channel] = round(cv2.norm(*planes, cv2.NORM_L2SQR))

    team.run(measure_frame, list(sources))
    return errors
