"""One layer's primitives. They are a set: a count for each cell of the canvas, then each trait of all of them."""

import numpy as np

from d2gvcodec.bitstream.packet.v1.coder import Coder, require
from d2gvcodec.bitstream.packet.v1.neighbours import Traits, densities, leaning, nearest, tally
from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import ceil_divide, half_octaves
from d2gvcodec.scene.order import FORMS, SCALE_BIN, forms
from d2gvcodec.scene.primitives import EDGE
from d2gvcodec.scene.quantiser import SUBPIXELS, Levels
from d2gvcodec.scene.sheet import Canvas, Sheet

CELLS_FOR_A_PRIMITIVE = 16  # the writer takes the smallest cells that number no more than this
MOST_CELLS = 1 << 22
CELLS_FOR_A_BYTE = 1024  # these two keep a short packet from asking for long work
PRIMITIVES_FOR_A_BYTE = 8
ASPECT_BINS = quantiser.ASPECT_RANGE // SCALE_BIN
ANGLE_BINS = 16
START_BINS = 12
LENGTH_EDGES = np.array([1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 128, 1024])
WHOLE_LIFE = len(LENGTH_EDGES) - 1  # the last token
LUMA_TOKENS = 14


def code_layer(
    coder: Coder, given: Levels, earlier: Traits, sheets: tuple[Sheet, ...], size: int | None, room: int
) -> tuple[Levels, Traits]:
    """`size` is the packet's length when reading, and `room` the number of primitives that the GoP may still have."""
    canvas, reading = Canvas.around(sheets), size is not None
    pixels = given.centre * quantiser.centre_steps(given) // SUBPIXELS
    strengths = _code_range(coder, given.strength, quantiser.STRENGTHS)
    form_range = _code_range(coder, forms(given), FORMS)
    cell = 1 << coder.number(_choose_cell(canvas, len(given)), 2, 17)
    shape = int(ceil_divide(canvas.height, cell)), int(ceil_divide(canvas.width, cell))
    require(shape[0] * shape[1] <= min(MOST_CELLS, CELLS_FOR_A_BYTE * (size or MOST_CELLS)), "too many cells")

    cells = pixels[:, 1] // cell * shape[1] + pixels[:, 0] // cell
    given = given[np.lexsort((forms(given), cells))]
    counts = _code_counts(coder, cells, earlier, cell, shape, strengths, form_range)
    require(counts.sum() <= min(room, PRIMITIVES_FOR_A_BYTE * (size or room)), "too many primitives")
    cells = np.repeat(np.arange(len(counts)), counts)
    if not len(cells):
        return Levels.zeros(0), Traits.none()
    row, column = np.divmod(cells, shape[1])
    layer = _Layer(coder, Levels.zeros(len(cells)) if reading else given, sheets, *nearest(earlier, cell, row, column))
    rank = np.arange(len(cells)) - np.searchsorted(cells, cells)
    layer.code_strength(strengths)
    layer.code_sheet()
    layer.code_form(form_range, np.select([counts[cells] == 1, rank == 0, rank == counts[cells] - 1], [0, 1, 2], 3))
    layer.code_aspect()
    layer.code_angle()
    layer.code_centre(np.stack([column, row], 1) * cell, cell, canvas)
    layer.code_life()
    layer.code_colour()
    layer.code_motion()
    return layer.levels, Traits(**layer.traits)


def _choose_cell(canvas: Canvas, count: int) -> int:
    most = min(CELLS_FOR_A_PRIMITIVE * max(count, 1), MOST_CELLS)
    sizes = range(2, 18)
    return next(
        log for log in sizes if ceil_divide(canvas.width, 1 << log) * ceil_divide(canvas.height, 1 << log) <= most
    )


def _code_range(coder: Coder, values: np.ndarray, alphabet: int) -> slice:
    low = coder.number(int(values.min(initial=alphabet - 1)), 0, alphabet - 1)
    return slice(low, coder.number(int(values.max(initial=low)), low, alphabet - 1) + 1)


def _code_counts(
    coder: Coder, cells: np.ndarray, earlier: Traits, cell: int, shape: tuple[int, int], strengths: slice, forms: slice
) -> np.ndarray:
    total = shape[0] * shape[1]
    density = np.full(total, coder.number(min(int(half_octaves(np.array(128 * len(cells) // total))), 15), 0, 15))
    alike = earlier[(earlier.form >= forms.start - 3) & (earlier.form < forms.stop + 3)]
    recent = earlier[earlier.strength <= strengths.stop]
    contexts = [density, *densities(earlier, cell, shape, 3), *densities(alike, cell, shape, 2)]
    contexts += densities(recent, cell, shape, 2)[1:]
    return coder.magnitude("count", contexts, np.bincount(cells, minlength=total), density)


class _Layer:
    """The traits of one layer's primitives, coded in turn. Each step fills in `levels` and `traits`."""

    def __init__(
        self, coder: Coder, levels: Levels, sheets: tuple[Sheet, ...], near: Traits, weights: np.ndarray
    ) -> None:
        self.coder, self.levels, self.sheets, self.near, self.weights = coder, levels, sheets, near, weights
        self.traits: dict[str, np.ndarray] = {}
        self.rows = np.arange(len(levels))

    def _votes(self, tokens: np.ndarray, alphabet: int) -> np.ndarray:
        return half_octaves(tally(tokens, self.weights, alphabet) >> 2)

    def code_strength(self, tokens: slice) -> None:
        levels = self.levels
        above_least = np.tile(np.arange(tokens.stop - tokens.start), (len(levels), 1))
        levels.strength[:] = tokens.start + self.coder.token(
            "strength", [above_least, above_least + tokens.start], levels.strength - tokens.start
        )
        self.traits["strength"], self.power = levels.strength, np.minimum(levels.strength // 2, 7)

    def code_sheet(self) -> None:
        levels, count = self.levels, len(self.sheets)
        own = np.tile(np.arange(count), (len(levels), 1))
        contexts = [own, np.minimum(self._votes(self.near.sheet, count), 19) + 20 * np.minimum(own, 2)]
        self.traits["sheet"] = levels.sheet[:] = self.coder.token("sheet", contexts, levels.sheet)
        self.same_sheet = self.near.sheet == levels.sheet[:, None]
        self.weights = self.weights * (1 + 3 * self.same_sheet)
        self.span = np.array([sheet.frames for sheet in self.sheets])[levels.sheet]

    def code_form(self, tokens: slice, rank: np.ndarray) -> None:
        """The kind and the scale across, as one token, since a layer is a range of those."""
        levels, near = self.levels, self.near
        bins, kinds = np.divmod(np.arange(tokens.start, tokens.stop), 3)
        steps = quantiser.scale_step(levels.strength[:, None], kinds)
        first = ceil_divide(bins * SCALE_BIN, steps)
        counts = ceil_divide((bins + 1) * SCALE_BIN, steps) - first
        contexts = [
            self.power,
            self._votes(near.form, FORMS)[:, tokens],
            self._votes(near.form // 3, FORMS // 3)[:, bins],
            self._votes(near.form % 3, 3)[:, kinds],
            rank[:, None] * 8 + 8 * np.arange(len(bins)) // len(bins),
            np.minimum(levels.sheet, 2),
        ]
        token = self.coder.token("form", contexts, forms(levels) - tokens.start, counts, tokens)
        levels.kind[:] = kinds[token]
        levels.scale[:] = self.coder.within("scale", levels.scale, first[self.rows, token], counts[self.rows, token])
        self.traits["form"] = self.form = token + tokens.start
        self.weights = self.weights * (1 + 2 * (np.abs(near.form // 3 - bins[token, None]) <= 2))

    def code_aspect(self) -> None:
        levels = self.levels
        step = quantiser.aspect_step(levels.strength)
        bounds = ceil_divide(quantiser.LEAST_ASPECT + SCALE_BIN * np.arange(ASPECT_BINS + 1), step[:, None])
        stretch = (self.near.aspect * self.weights).sum(1) * 2 // (self.weights.sum(1) + 1)
        contexts = [self.form, self.power * 3 + levels.kind, self._votes(self.near.aspect, ASPECT_BINS), stretch]
        levels.aspect[:] = self.coder.binned("aspect", contexts, levels.aspect, bounds)
        self.traits["aspect"] = (levels.aspect * step - quantiser.LEAST_ASPECT) // SCALE_BIN

    def code_angle(self) -> None:
        levels, near = self.levels, self.near
        count = quantiser.angle_count(levels)
        bounds = ceil_divide(np.arange(ANGLE_BINS + 1) * count[:, None], ANGLE_BINS)
        votes = tally(
            near.angle, self.weights * np.minimum(near.aspect - 2 + np.minimum(near.form % 3, 1), 4).clip(0), ANGLE_BINS
        )
        wide = 2 * votes + np.roll(votes, 1, 1) + np.roll(votes, -1, 1)
        wider = 2 * wide + np.roll(wide, 2, 1) + np.roll(wide, -2, 1)
        stretch = np.clip(self.traits["aspect"] // 2 - 1, 0, 3)
        shares = [
            np.minimum(half_octaves(128 * part // (part.sum(1, keepdims=True) + 256)), 13) for part in (wide, wider)
        ]
        contexts = [stretch, np.minimum(half_octaves(votes >> 4), 19) + 20 * stretch[:, None]]
        contexts += [share + 14 * stretch[:, None] for share in shares]
        levels.angle[:] = self.coder.binned("angle", contexts, levels.angle, bounds)
        self.traits["angle"] = levels.angle * ANGLE_BINS // count

    def code_centre(self, corner: np.ndarray, cell: int, canvas: Canvas) -> None:
        levels = self.levels
        steps = quantiser.centre_steps(levels)
        first = ceil_divide(corner * SUBPIXELS, steps)
        end = ceil_divide(np.minimum(corner + cell, canvas[2:]) * SUBPIXELS, steps)
        levels.centre[:] = self.coder.within("centre", levels.centre, first, end - first)
        self.traits["x"], self.traits["y"] = (levels.centre * steps // SUBPIXELS).T

    def code_life(self) -> None:
        levels, near, span = self.levels, self.near, self.span
        weights = self.weights * self.same_sheet
        bounds = quantiser.SHORTER_LIVES[levels.strength[:, None], np.minimum(LENGTH_EDGES, span[:, None])]
        bounds = np.concatenate([bounds, bounds[:, -1:] + 1], 1)
        votes = tally(near.length, weights, WHOLE_LIFE + 1)
        whole = 16 * votes[:, -1] // (votes.sum(1) + 64)
        contexts = [
            np.minimum(half_octaves(span), 15) * 2 + (levels.sheet > 0),
            self.power,
            self.form // 3,
            half_octaves(votes >> 2),
            whole,
        ]
        levels.length[:] = self.coder.binned("length", contexts, levels.length, bounds)
        self.traits["length"] = length = (levels.length[:, None] >= bounds[:, 1:-1]).sum(1)
        self.frames = quantiser.life_length(levels, span)

        # The first and the last start have a bin each, and the others share the rest.
        rows, last = np.flatnonzero(self.frames < span), quantiser.last_start(levels, span)[:, None]
        inner = 1 + ceil_divide(np.arange(START_BINS - 1) * np.maximum(last - 1, 0), START_BINS - 2)
        bounds = np.concatenate([0 * last, inner, last + 1], 1)
        votes = tally(
            near.start,
            weights * (near.length < WHOLE_LIFE) * (1 + 2 * (np.abs(near.length - length[:, None]) <= 2)),
            START_BINS,
        )
        wide = 2 * votes
        wide[:, 1:] += votes[:, :-1]
        wide[:, :-1] += votes[:, 1:]
        contexts = [8 * self.frames // span * 2 + (levels.sheet > 0), half_octaves(votes >> 2), half_octaves(wide >> 2)]
        levels.start[rows] = self.coder.binned(
            "start", [context[rows] for context in contexts], levels.start[rows], bounds[rows]
        )
        self.traits["start"] = np.minimum((levels.start[:, None] >= bounds[:, 1:-1]).sum(1), START_BINS - 1)

    def code_colour(self) -> None:
        coder, levels, near, weights = self.coder, self.levels, self.near, self.weights
        strength, scale = levels.strength, self.form // 3
        coloured = 16 * ((np.abs(near.blue) + np.abs(near.red)) * weights).sum(1) // (2 * weights.sum(1) + 64)
        shift = np.maximum(strength - 6, 0) >> 1
        size = np.abs(levels.colour[:, 0])
        leading = coder.token("luma", [strength - 2 * shift, scale, coloured], size >> shift)
        size = coder.within("luma", size, leading << shift, 1 << shift)
        alike = (near.form % 3 == levels.kind[:, None]) & (
            (levels.kind != EDGE)[:, None] | (np.abs(near.angle - self.traits["angle"][:, None]) <= 2)
        )
        contexts = [leaning(near.luma, weights * alike) * 3 + levels.kind]
        levels.colour[:, 0] = coder.modelled_signs("luma_sign", contexts, size, levels.colour[:, 0])
        self.traits["luma"] = np.sign(levels.colour[:, 0])

        # Chroma's sign is coded against luma's, since one hue makes that the same across a region.
        flip, before = np.where(levels.colour[:, 0] < 0, -1, 1), np.zeros_like(strength)
        left = np.maximum((1 << strength) - size**2, 0)
        for channel, name in ((1, "blue"), (2, "red")):
            signs, values = getattr(near, name), levels.colour[:, channel] * flip
            used = 16 * (np.abs(signs) * weights).sum(1) // (weights.sum(1) + 64)
            room = half_octaves(left) // 2
            contexts = [
                np.minimum(strength, 11) * 12 + np.minimum(room, 11),
                scale,
                used,
                np.minimum(np.abs(before), 3) * 2 + (size > 0),
            ]
            sizes = coder.magnitude(name, contexts, np.abs(values), room)
            agreeing = leaning(signs * near.blue, weights) * (before != 0)
            contexts = [leaning(signs, weights) * 2 + (size > 0), agreeing * 3 + np.sign(before) + 1]
            before = coder.modelled_signs(f"{name}_sign", contexts, sizes, values)
            levels.colour[:, channel], self.traits[name] = before * flip, np.sign(before)
            left = np.maximum(left - before**2, 0)

    def code_motion(self) -> None:
        """The fade and the path. Lives too short to show a term do not have it."""
        coder, levels = self.coder, self.levels
        stirring = 8 * (self.near.moving * self.weights).sum(1) // (self.weights.sum(1) + 64)
        moving = np.zeros(len(levels), np.int64)
        terms = [
            (levels.path[:, 0, 0], 1),
            (levels.path[:, 0, 1], 1),
            (levels.path[:, 1, 0], 2),
            (levels.path[:, 1, 1], 2),
            (levels.fade, 1),
        ]
        for number, (values, shortest) in enumerate(terms):
            rows = np.flatnonzero(self.frames > shortest)
            contexts = [
                np.minimum(levels.strength, 15) * 5 + number,
                self.traits["length"] * 3 + np.minimum(levels.sheet, 2),
                stirring,
                moving * 5 + number,
                self.form,
            ]
            name = "fade" if values is levels.fade else "path"
            sizes = coder.magnitude(
                name, [context[rows] for context in contexts], np.abs(values[rows]), self.power[rows]
            )
            values[rows] = coder.signs(sizes, values[rows])
            moving[rows] += sizes > 0
        self.traits["moving"] = moving
