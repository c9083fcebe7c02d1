"""The traits of some of a layer's primitives, each read for all of them before the next."""

from typing import NamedTuple

import numpy as np

from d2gvcodec.bitstream.packet.v1.coder import Coder, Passes
from d2gvcodec.bitstream.packet.v1.neighbours import Traits, leaning, tally
from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import ceil_divide, half_octaves
from d2gvcodec.scene.order import FORMS, SCALE_BIN
from d2gvcodec.scene.primitives import EDGE
from d2gvcodec.scene.quantiser import SUBPIXELS, Levels
from d2gvcodec.scene.sheet import Canvas, Sheet

ASPECT_BINS = quantiser.ASPECT_RANGE // SCALE_BIN
ANGLE_BINS = 16
START_BINS = 12
LENGTH_EDGES = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 128, 1024])
WHOLE_LIFE = len(LENGTH_EDGES) - 1  # the last token


class _Bins(NamedTuple):
    number: np.ndarray
    first: np.ndarray  # of the values in it
    size: np.ndarray


class Batch:
    """Fills in `levels` and `traits`. `found` are each primitive's neighbours among the `earlier`.

    All of a layer's batches wait at each `yield`, so wide arrays are made only in methods that have none.
    """

    def __init__(
        self,
        coder: Coder,
        levels: Levels,
        traits: Traits,
        sheets: tuple[Sheet, ...],
        earlier: Traits,
        found: np.ndarray,
        weights: np.ndarray,
    ) -> None:
        self._coder, self._levels, self._traits, self._sheets = coder, levels, traits, sheets
        self._earlier, self._found, self._weights = earlier if len(earlier) else Traits.zeros(1), found, weights

    def read(self, strengths: slice, forms: slice, rank: np.ndarray, corner: np.ndarray, cell: int) -> Passes[None]:
        levels, traits = self._levels, self._traits
        self._read_strength(strengths)
        yield
        self._read_sheet()
        yield
        _, levels.scale[:] = yield from self._values("scale", self._form_bins(forms, rank))
        traits.aspect[:], levels.aspect[:] = yield from self._values("aspect", self._aspect_bins())
        traits.angle[:], levels.angle[:] = yield from self._values("angle", self._angle_bins())
        self._read_centre(corner, cell)
        yield
        traits.length[:], levels.length[:] = yield from self._values("length", self._length_bins())
        short = traits.length < WHOLE_LIFE
        traits.start[short], levels.start[short] = yield from self._values("start", self._start_bins(short))
        yield from self._read_colour()
        yield from self._read_motion()

    def _near(self, trait: str) -> np.ndarray:
        return getattr(self._earlier, trait)[self._found].astype(np.int64)

    def _weighted(self, values: np.ndarray | int) -> np.ndarray:
        return (values * self._weights.astype(np.int64)).sum(1)

    def _votes(self, tokens: np.ndarray, alphabet: int) -> np.ndarray:
        return half_octaves(tally(tokens, self._weights, alphabet) >> 2)

    def _power(self) -> np.ndarray:
        return np.minimum(self._levels.strength // 2, 7)

    def _span(self) -> np.ndarray:
        return np.array([sheet.frames for sheet in self._sheets])[self._levels.sheet]

    def _bins(self, name: str, contexts: list[np.ndarray], bounds: np.ndarray) -> _Bins:
        counts, rows = np.diff(bounds), np.arange(len(bounds))
        bins = self._coder.tokens(name, contexts, counts)
        return _Bins(bins, bounds[rows, bins], counts[rows, bins])

    def _values(self, name: str, bins: _Bins) -> Passes[tuple[np.ndarray, np.ndarray]]:
        yield
        values = self._coder.within(name, bins.first, bins.size)
        yield
        return bins.number, values

    def _read_strength(self, part: slice) -> None:
        above_least = np.tile(np.arange(part.stop - part.start), (len(self._levels), 1))
        tokens = self._coder.tokens("strength", [above_least, above_least + part.start])
        self._traits.strength[:] = self._levels.strength[:] = part.start + tokens

    def _read_sheet(self) -> None:
        levels, count = self._levels, len(self._sheets)
        own = np.tile(np.arange(count), (len(levels), 1))
        contexts = [own, np.minimum(self._votes(self._near("sheet"), count), 19) + 20 * np.minimum(own, 2)]
        self._traits.sheet[:] = levels.sheet[:] = self._coder.tokens("sheet", contexts)
        self._weights[self._near("sheet") == levels.sheet[:, None]] *= 4

    def _form_bins(self, part: slice, rank: np.ndarray) -> _Bins:
        """The kind and the scale across are one token, since a layer is a range of those."""
        levels, near, rows = self._levels, self._near("form"), np.arange(len(self._levels))
        bins, kinds = np.divmod(np.arange(part.start, part.stop), 3)
        steps = quantiser.scale_step(levels.strength[:, None], kinds)
        first = ceil_divide(bins * SCALE_BIN, steps)
        counts = ceil_divide((bins + 1) * SCALE_BIN, steps) - first
        contexts = [
            self._power(),
            self._votes(near, FORMS)[:, part],
            self._votes(near // 3, FORMS // 3)[:, bins],
            self._votes(near % 3, 3)[:, kinds],
            rank[:, None] * 8 + 8 * np.arange(len(bins)) // len(bins),
            np.minimum(levels.sheet, 2),
        ]
        token = self._coder.tokens("form", contexts, counts, part)
        levels.kind[:], self._traits.form[:] = kinds[token], token + part.start
        self._weights[np.abs(near // 3 - bins[token, None]) <= 2] *= 3
        return _Bins(token, first[rows, token], counts[rows, token])

    def _aspect_bins(self) -> _Bins:
        near, step = self._near("aspect"), quantiser.aspect_step(self._levels.strength)
        bounds = ceil_divide(quantiser.LEAST_ASPECT + SCALE_BIN * np.arange(ASPECT_BINS + 1), step[:, None])
        stretch = 2 * self._weighted(near) // (self._weighted(1) + 1)
        contexts = [self._traits.form, self._power() * 3 + self._levels.kind, self._votes(near, ASPECT_BINS), stretch]
        return self._bins("aspect", contexts, bounds)

    def _angle_bins(self) -> _Bins:
        bounds = ceil_divide(np.arange(ANGLE_BINS + 1) * quantiser.angle_count(self._levels)[:, None], ANGLE_BINS)
        lengthy = np.clip(self._near("aspect") - 2 + np.minimum(self._near("form") % 3, 1), 0, 4)
        votes = tally(self._near("angle"), self._weights * lengthy, ANGLE_BINS)
        wide = 2 * votes + np.roll(votes, 1, 1) + np.roll(votes, -1, 1)
        wider = 2 * wide + np.roll(wide, 2, 1) + np.roll(wide, -2, 1)
        stretch = np.clip(self._traits.aspect // 2 - 1, 0, 3)
        shares = [
            np.minimum(half_octaves(128 * part // (part.sum(1, keepdims=True) + 256)), 13) for part in (wide, wider)
        ]
        contexts = [stretch, np.minimum(half_octaves(votes >> 4), 19) + 20 * stretch[:, None]]
        return self._bins("angle", contexts + [share + 14 * stretch[:, None] for share in shares], bounds)

    def _read_centre(self, corner: np.ndarray, cell: int) -> None:
        levels, steps = self._levels, quantiser.centre_steps(self._levels)
        first = ceil_divide(corner * SUBPIXELS, steps)
        end = ceil_divide(np.minimum(corner + cell, Canvas.around(self._sheets)[2:]) * SUBPIXELS, steps)
        levels.centre[:] = self._coder.within("centre", first, end - first)
        self._traits.x[:], self._traits.y[:] = (levels.centre * steps // SUBPIXELS).T

    def _weights_on_sheet(self) -> np.ndarray:
        return self._weights * (self._near("sheet") == self._levels.sheet[:, None])

    def _length_bins(self) -> _Bins:
        levels, span = self._levels, self._span()
        bounds = quantiser.SHORTER_LIVES[levels.strength[:, None], np.minimum(LENGTH_EDGES, span[:, None])]
        votes = tally(self._near("length"), self._weights_on_sheet(), WHOLE_LIFE + 1)
        contexts = [
            np.minimum(half_octaves(span), 15) * 2 + (levels.sheet > 0),
            self._power(),
            self._traits.form // 3,
            half_octaves(votes >> 2),
            16 * votes[:, -1] // (votes.sum(1) + 64),
        ]
        return self._bins("length", contexts, np.concatenate([bounds, bounds[:, -1:] + 1], 1))

    def _start_bins(self, short: np.ndarray) -> _Bins:
        """The first and the last start have a bin each, and the others share the rest."""
        levels, span, near = self._levels, self._span(), self._near("length")
        last = quantiser.last_start(levels, span)[:, None]
        inner = 1 + ceil_divide(np.arange(START_BINS - 1) * (last - 1), START_BINS - 2)
        alike = (near < WHOLE_LIFE) * (1 + 2 * (np.abs(near - self._traits.length[:, None]) <= 2))
        votes = tally(self._near("start"), self._weights_on_sheet() * alike, START_BINS)
        wide = 2 * votes
        wide[:, 1:] += votes[:, :-1]
        wide[:, :-1] += votes[:, 1:]
        share = 8 * quantiser.life_length(levels, span) // span * 2 + (levels.sheet > 0)
        contexts = [context[short] for context in (share, half_octaves(votes >> 2), half_octaves(wide >> 2))]
        return self._bins("start", contexts, np.concatenate([0 * last, inner, last + 1], 1)[short])

    def _read_colour(self) -> Passes[None]:
        coder, levels, traits, strength = self._coder, self._levels, self._traits, self._levels.strength
        coloured = 16 * self._weighted(abs(self._near("blue")) + abs(self._near("red"))) // (self._weighted(2) + 64)
        shift = np.maximum(strength - 6, 0) >> 1
        leading = coder.tokens("luma", [strength - 2 * shift, traits.form // 3, coloured])
        _, size = yield from self._values("luma", _Bins(leading, leading << shift, 1 << shift))
        levels.colour[:, 0] = coder.modelled_signs("luma_sign", [self._luma_leaning() * 3 + levels.kind], size)
        traits.luma[:] = np.sign(levels.colour[:, 0])
        yield

        # Chroma's sign is coded against luma's, since one hue makes that the same across a region.
        before, left = np.zeros_like(strength), np.maximum((1 << strength) - size**2, 0)
        for channel, name in ((1, "blue"), (2, "red")):
            room = half_octaves(left) // 2
            contexts = [
                np.minimum(strength, 11) * 12 + np.minimum(room, 11),
                traits.form // 3,
                16 * self._weighted(abs(self._near(name))) // (self._weighted(1) + 64),
                np.minimum(np.abs(before), 3) * 2 + (size > 0),
            ]
            sizes = yield from coder.magnitudes(name, contexts, room)
            agreeing = leaning(self._near(name) * self._near("blue"), self._weights) * (before != 0)
            contexts = [leaning(self._near(name), self._weights) * 2 + (size > 0), agreeing * 3 + np.sign(before) + 1]
            before = coder.modelled_signs(f"{name}_sign", contexts, sizes)
            levels.colour[:, channel] = np.where(traits.luma < 0, -before, before)
            getattr(traits, name)[:], left = np.sign(before), np.maximum(left - before**2, 0)
            yield

    def _luma_leaning(self) -> np.ndarray:
        kind, turned = self._levels.kind[:, None], np.abs(self._near("angle") - self._traits.angle[:, None]) > 2
        alike = (self._near("form") % 3 == kind) & ~((kind == EDGE) & turned)
        return leaning(self._near("luma"), self._weights * alike)

    def _read_motion(self) -> Passes[None]:
        """The path and the fade. Lives too short to show a term do not have it."""
        levels, traits, path = self._levels, self._traits, self._levels.path
        stirring = 8 * self._weighted(self._near("moving")) // (self._weighted(1) + 64)
        terms = [(path[:, 0, 0], 1), (path[:, 0, 1], 1), (path[:, 1, 0], 2), (path[:, 1, 1], 2), (levels.fade, 1)]
        for number, (values, shortest) in enumerate(terms):
            rows = quantiser.life_length(levels, self._span()) > shortest
            contexts = [
                (np.minimum(levels.strength, 15) * 5 + number)[rows],
                (traits.length * 3 + np.minimum(levels.sheet, 2))[rows],
                stirring[rows],
                traits.moving[rows] * 5 + number,
                traits.form[rows],
            ]
            name = "fade" if values is levels.fade else "path"
            sizes = yield from self._coder.magnitudes(name, contexts, self._power()[rows])
            values[rows] = self._coder.signs(sizes)
            traits.moving[rows] += sizes > 0
            yield
