"""One primitive, once the cell that holds its centre is known."""

import numpy as np

from d2gvcodec.bitstream.packet.channel import require
from d2gvcodec.bitstream.packet.contents import LayerHead
from d2gvcodec.bitstream.packet.levels import Level, angle_count, centre_steps, last_start, life_length
from d2gvcodec.bitstream.packet.model import Contexts
from d2gvcodec.bitstream.packet.neighbours import NEAR_LEVELS, Neighbours, Traits
from d2gvcodec.bitstream.packet.values import BINS, MOST_LEVEL, Coder, half_octaves, sign
from d2gvcodec.scene import quantiser
from d2gvcodec.scene.fixed import ceil_divide
from d2gvcodec.scene.order import FORMS, SCALE_BIN
from d2gvcodec.scene.primitives import EDGE
from d2gvcodec.scene.quantiser import SUBPIXELS
from d2gvcodec.scene.sheet import Sheet

ASPECT_BINS = quantiser.ASPECT_RANGE // SCALE_BIN
LIFE_BIN_STARTS = [1, 2, 3, 4, 5, 6, 8, 10, 13, 17, 23, 32, 45, 64, 128, 256]  # frames
USUAL_LUMA = [1, 1, 2, 3, 4, 5, 8, 11]  # the leading part of the size, by what is left of the strength
MOST_LUMA = 255
NOBODY = 2 * NEAR_LEVELS  # the distance of a neighbour that is missing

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
    x, y = (min(at + (1 << head.leaf) // 2, size - 1) for at, size in zip(corner, neighbours.canvas[2:], strict=True))
    coder.model.regions = neighbours.regions(x, y)
    subject = _Subject(coder, level, *neighbours.latest(x, y), neighbours.flow(x, y))
    subject.code_strength(head)
    subject.code_sheet(len(sheets))
    subject.code_form(head)
    subject.code_aspect()
    subject.code_angle()
    x, y = subject.code_centre(corner, head.leaf, neighbours.canvas[2:])
    subject.code_life(sheets[level.sheet])
    subject.code_chroma(subject.code_luma())
    subject.code_motion()
    neighbours.remember(x, y, subject.own)


class _Subject:
    """The primitive at hand. Each step fills in `level` and `own`."""

    def __init__(self, coder: Coder, level: Level, near: Traits, distance: int, flow: int) -> None:
        self.coder, self.level, self.own = coder, level, Traits()
        self.near, self.distance, self.flow = near, distance, flow

    def code_strength(self, head: LayerHead) -> None:
        least, above = head.least_strength, head.most_strength - head.least_strength
        contexts, value = Contexts("strength", [least, above]), self.level.strength - least
        self.level.strength = least + (self.coder.magnitude(contexts, above, value) if above else 0)
        self.power = min(self.level.strength, 11)

    def code_sheet(self, sheets: int) -> None:
        near, value, others = self.near.sheet, self.level.sheet, sheets - 1
        carried = Contexts("carried", [self.power, (self.distance * 2 + (near > 0)) * 2 + (self.near.length == BINS)])
        if others and self.coder.flag(carried, value != 0):
            starts = [1 + -(-at * others // BINS) for at in range(BINS)]
            near_bin = 1 + (near - 1) * BINS // others if near else 0
            contexts = Contexts("sheet", [others, near_bin * 3 + min(self.distance, 2)])
            value, _ = self.coder.binned(contexts, starts, 1, sheets, value)
        else:
            value = self.coder.within(0, 1, value)
        self.own.sheet = self.level.sheet = value
        self.distance = NOBODY if self.distance == NEAR_LEVELS else 2 * self.distance + (near != value)

    def code_form(self, head: LayerHead) -> None:
        """The kind and the scale across, which the layer's range of forms bounds."""
        level, least, most = self.level, head.least_form, head.most_form
        rows = [
            (min(most // 3 - least // 3, 3) * 3 + least % 3) * 3 + most % 3,
            self.power * 2 + (level.sheet > 0),
            min(least // 3, 9) * 10 + min(most // 3, 9),
            self.distance * 3 + self.near.kind,
        ]
        kind = self.own.kind = level.kind = self.coder.magnitude(Contexts("kind", rows), 2, level.kind)

        starts, first, end = (
            SCALE_STARTS[level.strength, kind].tolist(),
            (least + 2 - kind) // 3,
            (most + 3 - kind) // 3,
        )
        require(starts[first] < starts[end], "a scale that cannot occur")
        contexts = Contexts("scale", [self.power * 3 + kind, first, end, self.near.scale * 7 + self.distance])
        level.scale, self.own.scale = self.coder.binned(contexts, starts, starts[first], starts[end], level.scale)
        self.form = self.own.scale * 3 + kind

    def code_aspect(self) -> None:
        level, starts = self.level, ASPECT_STARTS[self.level.strength].tolist()
        coherence = abs(self.flow // 9 - 4) * 5 + abs(self.flow % 9 - 4)
        rows = [self.form, self.power * 3 + level.kind, self.near.aspect * 7 + self.distance, coherence]
        level.aspect, self.own.aspect = self.coder.binned(
            Contexts("aspect", rows), starts, starts[0], starts[ASPECT_BINS], level.aspect
        )

    def code_angle(self) -> None:
        level, count = self.level, angle_count(self.level)
        stretch = min(max(self.own.aspect + (level.kind > 0) - 2, 0) // 2, 2)
        starts = [-(-at * count // BINS) for at in range(BINS)]
        rows = [count, self.flow * 3 + stretch, self.near.angle * 7 + self.distance, self.own.aspect]
        level.angle, self.own.angle = self.coder.binned(Contexts("angle", rows), starts, 0, count, level.angle)

    def code_centre(self, corner: list[int], leaf: int, extent: tuple[int, int]) -> list[int]:
        """Returns its pixel."""
        centre, steps = self.level.centre, centre_steps(self.level)
        for axis, step in enumerate(steps):
            beyond = min(corner[axis] + (1 << leaf), extent[axis])
            low, end = -(-corner[axis] * SUBPIXELS // step), -(-beyond * SUBPIXELS // step)
            require(low < end, "a centre that cannot occur")
            centre[axis] = self.coder.within(low, end, centre[axis])
        return [centre[axis] * steps[axis] // SUBPIXELS for axis in range(2)]

    def code_life(self, sheet: Sheet) -> None:
        coder, level, own, carried = self.coder, self.level, self.own, self.level.sheet > 0
        whole = int(quantiser.SHORTER_LIVES[level.strength, sheet.frames])
        rows = [
            min(half_octaves(sheet.frames), 15) * 2 + carried,
            self.power * 2 + carried,
            min(own.scale + own.aspect // 2, 15) * 2 + carried,
            self.near.length * 7 + self.distance,
        ]
        if not whole or coder.flag(Contexts("whole", rows, carried), level.length >= whole):
            level.length, level.start = coder.within(whole, whole + 1, level.length), coder.within(0, 1, level.start)
            own.length, own.birth, self.frames = BINS, sheet.first, sheet.frames
        else:
            starts = LENGTH_STARTS[level.strength].tolist()
            level.length, own.length = coder.binned(Contexts("length", rows), starts, 0, whole, level.length)
            self.frames = life_length(level, sheet.frames)
            self._code_start(sheet)
        own.death = own.birth + self.frames

    def _code_start(self, sheet: Sheet) -> None:
        level, near, carried = self.level, self.near, self.level.sheet > 0
        last, slack = last_start(level, sheet.frames), sheet.frames - self.frames
        # The first and the last start have a bin each, and the others share the rest.
        starts = [1 + -(-(at - 1) * (last - 1) // (BINS - 2)) for at in range(BINS)]
        kin = (near.sheet == level.sheet and near.length < BINS) * 2 + (self.distance < 2)
        rows = [last, 8 * self.frames // sheet.frames * 2 + carried]
        # The births at which one of its ends would meet one of its neighbour's.
        for birth in (near.birth, near.death - self.frames, near.death, near.birth - self.frames):
            frame = birth - sheet.first
            place = 1 if frame < 0 else BINS + 2 if frame > slack else 2 + frame * (BINS - 1) // slack
            rows.append((self.distance < NOBODY) * place * 4 + kin)
        contexts = Contexts("start", rows, 1 + level.sheet % 4 if carried else 0)
        level.start, _ = self.coder.binned(contexts, starts, 0, last + 1, level.start)
        self.own.birth = sheet.first + (2 * level.start * slack + last) // (2 * last)

    def code_luma(self) -> int:
        """Returns the size. Its leading part is coded by its rank in the order: usual, one less, one more, ..."""
        coder, level, near = self.coder, self.level, self.near
        shift, size = max(level.strength - 6, 0) // 2, abs(level.colour[0])
        usual, leading = USUAL_LUMA[level.strength - 2 * shift], size >> shift
        rank = leading if leading > 2 * usual else 2 * abs(leading - usual) - (leading < usual)
        coloured = self.distance // 2 * 3 + abs(near.signs[1]) + abs(near.signs[2])
        rows = [level.strength, self.form, coloured * 8 + level.strength - 2 * shift]
        rank = coder.magnitude(Contexts("luma", rows), MOST_LUMA, rank)
        leading = rank if rank > 2 * usual else usual - (rank + 1) // 2 if rank % 2 else usual + rank // 2
        size = coder.within(leading << shift, (leading + 1) << shift, size)

        turn = abs(near.angle - self.own.angle)
        alike = 0 if turn <= 2 else 1 if turn >= BINS - 2 else 2
        row = ((((near.signs[0] + 1) * 3 + near.kind) * 3 + level.kind) * 3 + alike) * 4 + self.distance // 2
        contexts = Contexts("luma_sign", [row], 3 + self.own.angle // 4 if level.kind == EDGE else level.kind)
        level.colour[0] = coder.with_likely_sign(contexts, size, level.colour[0])
        self.own.signs[0] = sign(level.colour[0])
        return size

    def code_chroma(self, luma: int) -> None:
        """Chroma's sign is coded against luma's, since one hue makes that the same across a region."""
        level, before, distance = self.level, 0, self.distance // 2
        flip, left = -1 if level.colour[0] < 0 else 1, (1 << level.strength) - luma * luma
        for red in range(2):
            value, near = level.colour[1 + red] * flip, self.near.signs[1 + red]
            rows = [
                (self.power * 24 + min(half_octaves(max(left, 0)), 23)) * 2 + red,
                self.own.scale * 2 + red,
                (distance * 2 + abs(near)) * 2 + red,
                (min(abs(before), 3) * 2 + (luma > 0)) * 2 + red,
            ]
            size = self.coder.magnitude(Contexts("chroma", rows, red), MOST_LEVEL, abs(value))
            turn = 2 + sign(before) if red else 0
            variant, row = turn + 4 * (luma == 0), ((distance * 3 + near + 1) * 3 + self.near.signs[1] + 1) * 4 + turn
            before = self.coder.with_likely_sign(Contexts("chroma_sign", [variant, row], variant), size, value)
            level.colour[1 + red], self.own.signs[1 + red] = before * flip, sign(before)
            left -= before * before

    def code_motion(self) -> None:
        """The path and the fade. Lives too short to show a term do not have it."""
        level, own, terms = self.level, self.own, [0] * 5
        given = [*level.path, level.fade]
        shown = [] if self.frames == 1 else [0, 1, 4] if self.frames == 2 else [0, 1, 2, 3, 4]
        strength, life = min(level.strength, 15), own.length * 2 + (level.sheet > 0)
        flags = Contexts("moving", [strength, life, self.form, self.distance * 6 + self.near.moving, own.aspect])
        if shown and self.coder.flag(flags, any(given[term] for term in shown)):
            for term in shown:
                paired = min(abs(terms[term - 2]), 3) if term in (2, 3) else 0
                rows = [row * 5 + term for row in (strength, life, own.moving * 4 + paired, self.form, own.aspect)]
                size = self.coder.magnitude(Contexts("motion", rows, term == 4), MOST_LEVEL, abs(given[term]))
                terms[term] = self.coder.with_plain_sign(size, given[term])
                own.moving += size > 0
        *level.path, level.fade = terms
