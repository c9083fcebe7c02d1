"""A stage's corrections to the primitives of earlier stages: their anchors, and their rounding."""

import numpy as np

from d2gvcodec.native.records import ANCHOR, PARAMETERS
from d2gvcodec.scene import Scene
from d2gvcodec.scene import corrections as moves
from d2gvcodec.scene.corrections import DIRECTIONS, MOST_CORRECTION, Corrections
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.quantiser import colour_steps, dequantise
from d2gvcodec.train.model import Direction, Model
from d2gvcodec.train.recipe import Recipe

# When the first and the last primitive freeze each group of directions, in shares of the rounding.
TURNS = (
    (0.0, 0.5, (Direction.FADE, *range(Direction.LINE_ACROSS, Direction.BIRTH))),
    (0.1, 0.7, (Direction.LOG_ACROSS, Direction.LOG_ALONG)),
    (0.2, 0.8, (Direction.ANGLE,)),
    (0.3, 0.9, (Direction.SHIFT_ACROSS, Direction.SHIFT_ALONG)),
    (0.5, 1.0, (Direction.LUMA, Direction.BLUE, Direction.RED)),
)


class Correcting:
    """Makes the primitives of the scene `earlier` the model's only ones, anchored where the decoder has them."""

    def __init__(self, model: Model, earlier: Scene, fineness: int, generator: np.random.Generator) -> None:
        self._model, self._levels, self._fineness = model, earlier.levels, fineness
        self._colour_step = colour_steps(earlier.luma_step, earlier.chroma_step)
        self._plain = dequantise(earlier.levels, earlier.sheets, self._colour_step)
        self._moved = moves.total_moves(earlier.corrections, earlier.levels)
        self._sizes = 2.0 ** ((earlier.levels.fineness - fineness) / OCTAVE)  # of a level, in each one's own units
        self._turn = generator.random(len(earlier))
        model.anchors = self._anchors()
        model.keep(np.zeros(len(model), bool))
        model.add(self._parameters(np.arange(len(earlier))), earlier.levels.sheet)
        model.origin[:], model.frozen[:] = np.arange(len(earlier)), self._unseen_directions()

    def advance(self, done: float, recipe: Recipe) -> None:
        """Freezes all that is due when the share `done` of the rounding has passed."""
        model = self._model
        rows = np.flatnonzero(model.origin >= 0)
        origin, levels = model.origin[rows], model.anchors["level"]
        changed = np.zeros(len(rows), bool)
        for first, last, directions in TURNS:
            bits = sum(1 << direction for direction in directions)
            due = (first + (last - first) * self._turn[origin] <= done) & (model.frozen[rows] & bits != bits)
            at = np.ix_(origin[due], directions)
            if Direction.LUMA in directions:
                amplitude = model.parameters["amplitude"][rows[due]]
                levels[at] += recipe.colour_lift * amplitude / np.maximum(np.linalg.norm(amplitude, axis=1), 1)[:, None]
            rounded = np.rint(levels[at]) * (np.abs(levels[at]) > recipe.correction_threshold)
            levels[at] = np.clip(rounded, -MOST_CORRECTION, MOST_CORRECTION)
            model.frozen[rows[due]] |= bits
            changed |= due
        model.parameters[rows[changed]] = self._parameters(origin[changed])

    def corrections(self, recipe: Recipe) -> Corrections:
        self.advance(1.0, recipe)
        levels = np.rint(self._model.anchors["level"][:, :DIRECTIONS]).astype(np.int64)
        rows = np.flatnonzero(levels.any(1))
        return Corrections(rows, np.full(len(rows), self._fineness), levels[rows])

    def _anchors(self) -> np.ndarray:
        anchors, units = np.zeros(len(self._levels), ANCHOR), moves.units_of(self._levels)
        anchors["across"], anchors["along"] = self._plain.across, self._plain.along
        anchors["across_unit"], anchors["along_unit"] = units.axes.T * self._sizes
        anchors["angle_unit"], anchors["fade_unit"] = units.turn * self._sizes, units.fade * self._sizes
        return anchors

    def _unseen_directions(self) -> np.ndarray:
        """Lives stay as they are, and a short one cannot show a curve, a line or a fade."""
        length = np.diff(self._plain.life)[:, 0]
        curve = 1 << Direction.CURVE_ACROSS | 1 << Direction.CURVE_ALONG
        line = 1 << Direction.LINE_ACROSS | 1 << Direction.LINE_ALONG | 1 << Direction.FADE
        return 1 << Direction.BIRTH | 1 << Direction.DEATH | curve * (length <= 2) | line * (length <= 1)

    def _parameters(self, origin: np.ndarray) -> np.ndarray:
        """What a decoder makes of these earlier primitives, with this stage's corrections as they stand."""
        levels = self._model.anchors["level"][origin, :DIRECTIONS]
        total = self._moved[origin] + levels * self._sizes[origin, None]
        primitives = moves.moved(self._plain[origin], self._levels[origin], self._colour_step, total)
        parameters = np.zeros(len(origin), PARAMETERS)
        for name in ("centre", "fade", "path", "life", "kind"):
            parameters[name] = getattr(primitives, name)
        across, along = np.hypot(*primitives.across.T), np.hypot(*primitives.along.T)
        parameters["log_across"], parameters["log_along"] = np.log(across), np.log(along)
        parameters["angle"] = np.arctan2(primitives.across[:, 1], primitives.across[:, 0])
        volume = np.pi * across * along * np.diff(primitives.life)[:, 0]
        parameters["amplitude"] = primitives.colour * np.sqrt(volume)[:, None] / self._model.colour_step
        return parameters
