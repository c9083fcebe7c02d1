"""A scene while it is being fitted: real-valued, with the optimiser's state beside it."""

from collections.abc import Sequence
from enum import IntEnum

import numpy as np

from d2gvcodec.native.layout import MeshLayout
from d2gvcodec.native.records import ANCHOR, MOMENTS, PARAMETERS
from d2gvcodec.scene.fixed import OCTAVE
from d2gvcodec.scene.quantiser import colour_steps
from d2gvcodec.scene.sheet import Mesh, Sheet
from d2gvcodec.train.hidden import Hidden
from d2gvcodec.train.lending import Lendable, add_zeros, take_rows

MOST_LEVEL = 32766  # of any coded value


class Direction(IntEnum):
    """The ways in which a primitive can change, as in c/learn.h."""

    SHIFT_ACROSS, SHIFT_ALONG, LOG_ACROSS, LOG_ALONG, ANGLE, LUMA, BLUE, RED, FADE = range(9)
    LINE_ACROSS, LINE_ALONG, CURVE_ACROSS, CURVE_ALONG, BIRTH, DEATH = range(9, 15)


COLOUR = slice(Direction.LUMA, Direction.RED + 1)
PATH = slice(Direction.LINE_ACROSS, Direction.CURVE_ALONG + 1)
LIFE = slice(Direction.BIRTH, Direction.DEATH + 1)


class MeshState:
    """One sheet's mesh, packed as (keyframes, nodes, 4).

    The first two lanes are levels of x and y. In the other two, the coefficients hold the levels that earlier stages
    have sent, and the first moments the curvature of each: the squared error, in steps, that one level makes.
    """

    coefficients, first_moments, second_moments, visits = Lendable(), Lendable(), Lendable(), Lendable()

    def __init__(self, coefficients: np.ndarray, step_indices: list[int]) -> None:
        self.coefficients, self.step_indices = coefficients, step_indices
        self.first_moments, self.second_moments = np.zeros_like(coefficients), np.zeros_like(coefficients)
        self.visits = np.zeros(len(coefficients), np.int64)
        self.free_tiers = np.full(len(coefficients), len(step_indices), np.int32)  # the coarser ones are frozen


class Model:
    parameters, moments, anchors, lighting = Lendable(), Lendable(), Lendable(), Lendable()

    def __init__(
        self,
        sheets: tuple[Sheet, ...],
        meshes: Sequence[Mesh],
        lighting: np.ndarray,
        luma_step: int,
        chroma_step: int,
    ) -> None:
        self.sheets, self.layout = sheets, MeshLayout(sheets, meshes)
        self.meshes = [
            MeshState(self.layout.pack(index, mesh), [tier.step_index for tier in mesh])
            for index, mesh in enumerate(meshes)
        ]
        self.lighting = lighting.astype(np.float32)  # (frames, 4)
        self.hidden: Hidden = None
        self.luma_step, self.chroma_step = luma_step, chroma_step
        self.colour_step = colour_steps(luma_step, chroma_step).astype(np.float32)
        self.parameters, self.moments = np.zeros(0, PARAMETERS), np.zeros(0, MOMENTS)
        self.sheet = np.zeros(0, np.int32)
        self.frozen = np.zeros(0, np.int32)  # one bit for each Direction
        self.anchors = np.zeros(0, ANCHOR)  # for the primitives of earlier stages, in their order
        self.origin = np.zeros(0, np.int32)  # each primitive's row among those, or -1 where it is new

    def __len__(self) -> int:
        return len(self.sheet)

    @property
    def norms(self) -> np.ndarray:
        amplitude = self.parameters["amplitude"]
        return np.sqrt(np.einsum("ij,ij->i", amplitude, amplitude))

    def set_steps(self, luma_step: int, chroma_step: int) -> float:
        """Returns how many times finer the luma's step has become. Amplitudes are left for the caller to restate."""
        factor = 2 ** ((self.luma_step - luma_step) / OCTAVE)
        self.luma_step, self.chroma_step = luma_step, chroma_step
        self.colour_step = colour_steps(luma_step, chroma_step).astype(np.float32)
        return factor

    def add(self, parameters: np.ndarray, sheet: np.ndarray) -> None:
        self.parameters = np.concatenate([self.parameters, parameters])
        add_zeros(self, "moments", len(sheet))
        self.sheet = np.concatenate([self.sheet, sheet.astype(np.int32)])
        self.frozen = np.concatenate([self.frozen, np.zeros(len(sheet), np.int32)])
        self.origin = np.concatenate([self.origin, np.full(len(sheet), -1, np.int32)])

    def prune(self, least_norm: float, most: int) -> None:
        """Drops weak new primitives, and leaves `most` at most."""
        np.clip(self.parameters["amplitude"], -MOST_LEVEL, MOST_LEVEL, out=self.parameters["amplitude"])
        norms = np.where(self.origin < 0, self.norms, np.inf)
        if len(norms) > most:
            least_norm = max(least_norm, np.partition(norms, -most - 1)[-most - 1])
        self.keep((norms > least_norm) | (self.origin >= 0))

    def keep(self, wanted: np.ndarray) -> None:
        """Keeps the primitives in the mask `wanted`, sorted so that neighbours share cache lines."""
        rows = np.flatnonzero(wanted)
        x, y = self.parameters["centre"][rows].T
        rows = rows[
            np.argsort(
                (np.floor(x / 128) * 3 + self.parameters["kind"][rows]) * 2.0**18 + y.astype(np.float64), kind="stable"
            )
        ]
        self.parameters = self.parameters.take(rows)
        take_rows(self, "moments", rows)
        self.sheet, self.frozen, self.origin = self.sheet[rows], self.frozen[rows], self.origin[rows]
