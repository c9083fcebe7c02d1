"""One primitive, once the cell that holds its centre is known."""

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import LayerHead
from d2gvcodec.bitstream.packet.levels import Level, angle_count, centre_steps, last_start, life_length
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.neighbours import Neighbours
from d2gvcodec.bitstream.packet.values import BINS, MOST_LEVEL, Coder, half_octaves, sign
from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import ceil_divide
from d2gvcodec.scene.order import FORMS, SCALE_BIN
from d2gvcodec.scene.quantiser import SUBPIXELS
from d2gvcodec.scene.sheet import Sheet

ASPECT_BINS = quantiser.ASPECT_RANGE // SCALE_BIN
LIFE_BIN_STARTS = [1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 45, 64, 128, 256]  # frames
USUAL_LUMA = [1, 1, 2, 3, 4, 5, 8, 11]  # the leading part of the size, by what is left of the strength
MOST_LUMA = 255

# The first level in each bin, by strength, and for scales then by kind.
_STRENGTHS = np.arange(quantiser.STRENGTHS)[:, None]
_SCALE_STEPS = quantiser.scale_step(_STRENGTHS, np.arange(3))
SCALE_STARTS = ceil_divide(SCALE_BIN * np.arange(FORMS // 3 + 1), _SCALE_STEPS[..., None])
ASPECT_STARTS = ceil_divide(quantiser.LEAST_ASPECT + SCALE_BIN * np.arange(BINS), quantiser.aspect_step(_STRENGTHS))
LENGTH_STARTS = quantiser.SHORTER_LIVES[:, LIFE_BIN_STARTS]


def code_primitive(
    coder: Coder, neighbours: Neighbours, sheets: tuple[Sheet, ...], head: LayerHead, corner: list[int], level: Level
) -> None:
    """Fills in `level`, where a writer has it already. Its cell has the pixel `corner` at its upper left."""
    coder.model.regions = neighbours.regions(*corner)
    subject = _Subject(coder, level)
    subject.code_strength(head)
    subject.code_sheet(len(sheets))
    subject.code_form(head)
    subject.code_aspect()
    subject.code_angle()
    x, y = subject.code_centre(corner, head.leaf, neighbours.canvas[2:])
    subject.code_life(sheets[level.sheet].frames)
    subject.code_chroma(subject.code_luma())
    subject.code_motion()
    neighbours.count_primitive(x, y)


class _Subject:
    """The primitive at hand. Each step fills in `level`, and the bins that later steps take as contexts."""

    def __init__(self, coder: Coder, level: Level) -> None:
        self.coder, self.level = coder, level

    def code_strength(self, head: LayerHead) -> None:
        least, above = head.least_strength, head.most_strength - head.least_strength
        contexts, value = Contexts("strength", [min(least, 11) * 4 + min(above - 1, 3)]), self.level.strength - least
        self.level.strength = least + (self.coder.magnitude(contexts, above, value) if above else 0)
        self.power = min(self.level.strength, 11)

    def code_sheet(self, sheets: int) -> None:
        level, others = self.level, sheets - 1
        self.carried = others > 0 and self.coder.flag(Contexts("carried", [self.power]), level.sheet != 0)
        if self.carried:
            starts = [1 + -(-at * others // BINS) for at in range(BINS)]
            level.sheet, _ = self.coder.binned(Contexts("sheet", [others]), starts, 1, sheets, level.sheet)
        else:
            level.sheet = self.coder.within(0, 1, level.sheet)

    def code_form(self, head: LayerHead) -> None:
        """The kind and the scale across, which the layer's range of forms bounds."""
        level, least, most = self.level, head.least_form, head.most_form
        ends = (min(most // 3 - least // 3, 3) * 3 + least % 3) * 3 + most % 3
        rows = [self.power * 2 + self.carried, min(least // 3, 9) * 10 + min(most // 3, 9), ends]
        kind = level.kind = self.coder.magnitude(Contexts("kind", rows), 2, level.kind)

        starts, first, end = (
            SCALE_STARTS[level.strength, kind].tolist(),
            (least + 2 - kind) // 3,
            (most + 3 - kind) // 3,
        )
        require(starts[first] < starts[end], "a scale that cannot occur")
        contexts = Contexts("scale", [self.power * 3 + kind, first, end])
        level.scale, self.scale = self.coder.binned(contexts, starts, starts[first], starts[end], level.scale)
        self.form = self.scale * 3 + kind

    def code_aspect(self) -> None:
        level, starts = self.level, ASPECT_STARTS[self.level.strength].tolist()
        contexts = Contexts("aspect", [self.form, self.power * 3 + level.kind])
        level.aspect, self.aspect = self.coder.binned(contexts, starts, starts[0], starts[ASPECT_BINS], level.aspect)

    def code_angle(self) -> None:
        level, count = self.level, angle_count(self.level)
        starts, contexts = (
            [-(-at * count // BINS) for at in range(BINS)],
            Contexts("angle", [count, self.aspect * 3 + level.kind]),
        )
        level.angle, _ = self.coder.binned(contexts, starts, 0, count, level.angle)

    def code_centre(self, corner: list[int], leaf: int, extent: tuple[int, int]) -> list[int]:
        """Returns its pixel."""
        centre, steps = self.level.centre, centre_steps(self.level)
        for axis, step in enumerate(steps):
            beyond = min(corner[axis] + (1 << leaf), extent[axis])
            low, end = -(-corner[axis] * SUBPIXELS // step), -(-beyond * SUBPIXELS // step)
            require(low < end, "a centre that cannot occur")
            centre[axis] = self.coder.within(low, end, centre[axis])
        return [centre[axis] * steps[axis] // SUBPIXELS for axis in range(2)]

    def code_life(self, span: int) -> None:
        coder, level, carried = self.coder, self.level, self.carried
        whole = quantiser.SHORTER_LIVES.item(level.strength, span)
        classes = min(half_octaves(span), 15), self.power, min(self.scale + self.aspect // 2, 15)
        rows = [row * 2 + carried for row in classes]
        if not whole or coder.flag(Contexts("whole", rows, carried), level.length >= whole):
            level.length, level.start = coder.within(whole, whole + 1, level.length), coder.within(0, 1, level.start)
            self.length, self.frames = BINS, span
            return
        starts = LENGTH_STARTS[level.strength].tolist()
        level.length, self.length = coder.binned(Contexts("length", rows), starts, 0, whole, level.length)
        self.frames, last = life_length(level, span), last_start(level, span)
        # The first and the last start have a bin each, and the others share the rest.
        starts = [1 + -(-(at - 1) * (last - 1) // (BINS - 2)) for at in range(BINS)]
        contexts = Contexts("start", [last, 8 * self.frames // span * 2 + carried], carried * (1 + level.sheet % 4))
        level.start, _ = coder.binned(contexts, starts, 0, last + 1, level.start)

    def code_luma(self) -> int:
        """Returns the size. Its leading part is coded by its rank in the order: usual, one less, one more, ..."""
        coder, level = self.coder, self.level
        shift, size = max(level.strength - 6, 0) // 2, abs(level.colour[0])
        usual, leading = USUAL_LUMA[level.strength - 2 * shift], size >> shift
        rank = leading if leading > 2 * usual else 2 * abs(leading - usual) - (leading < usual)
        rank = coder.magnitude(Contexts("luma", [level.strength, self.form]), MOST_LUMA, rank)
        leading = rank if rank > 2 * usual else usual - (rank + 1) // 2 if rank % 2 else usual + rank // 2
        size = coder.within(leading << shift, (leading + 1) << shift, size)
        level.colour[0] = coder.with_plain_sign(size, level.colour[0])
        return size

    def code_chroma(self, luma: int) -> None:
        """Chroma's sign is coded against luma's, since one hue makes that the same across a region."""
        level, before = self.level, 0
        flip, left = -1 if level.colour[0] < 0 else 1, (1 << level.strength) - luma * luma
        for red in range(2):
            value, spare = level.colour[1 + red] * flip, min(half_octaves(max(left, 0)), 23)
            rows = [
                row * 2 + red for row in (self.power * 24 + spare, self.scale, min(abs(before), 3) * 2 + (luma > 0))
            ]
            size = self.coder.magnitude(Contexts("chroma", rows, red), MOST_LEVEL, abs(value))
            variant = red * (2 + sign(before)) + 4 * (luma == 0)
            before = self.coder.with_likely_sign(Contexts("chroma_sign", [variant], variant), size, value)
            level.colour[1 + red], left = before * flip, left - before * before

    def code_motion(self) -> None:
        """The path and the fade. Lives too short to show a term do not have it."""
        level, terms, given = self.level, [0] * 5, [*self.level.path, self.level.fade]
        shown = [] if self.frames == 1 else [0, 1, 4] if self.frames == 2 else [0, 1, 2, 3, 4]
        strength, life = min(level.strength, 15), self.length * 2 + self.carried
        if shown and self.coder.flag(Contexts("moving", [strength, life, self.form]), any(given[at] for at in shown)):
            for term in shown:
                moving, paired = 5 - terms.count(0), min(abs(terms[term - 2]), 3) if term in (2, 3) else 0
                rows = [row * 5 + term for row in (strength, life, moving * 4 + paired)]
                size = self.coder.magnitude(Contexts("motion", rows, term == 4), MOST_LEVEL, abs(given[term]))
                terms[term] = self.coder.with_plain_sign(size, given[term])
        *level.path, level.fade = terms
