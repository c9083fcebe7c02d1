"""A model's arrays on the device. Every transfer passes through `upload` or `download`."""

import weakref
from collections.abc import Iterator, Sequence
from contextlib import contextmanager

import numpy as np
import torch
from torch import Tensor

from d2gvcodec.errors import D2gvError
from d2gvcodec.train import lending


@contextmanager
def reporting_failures() -> Iterator[None]:
    """Launches do not wait, so a device's loss shows at any later call."""
    try:
        yield
    except torch.cuda.OutOfMemoryError:
        raise D2gvError("the GPU ran out of memory; use a smaller --keyint, or --device cpu") from None
    except RuntimeError as error:  # torch's and Triton's class for whatever the driver reports
        reason = str(error).strip().partition("\n")[0][:200]
        raise D2gvError(f"the GPU failed ({reason}); run the command again, or use --device cpu") from error


def as_words(array: np.ndarray) -> np.ndarray:
    """Records as rows of floats, and other arrays as they are."""
    array = np.ascontiguousarray(array)
    return array.view(np.float32).reshape(len(array), array.itemsize // 4) if array.dtype.names else array


def upload(array: np.ndarray, device: torch.device, into: Tensor | None = None) -> Tensor:
    source = torch.from_numpy(as_words(array))
    if into is None or (into.shape, into.dtype) != (source.shape, source.dtype):
        into = torch.empty_like(source, device=device)
    return into.copy_(source, non_blocking=True)


def download(tensor: Tensor) -> np.ndarray:
    """Waits for the device."""
    return tensor.to("cpu", copy=True).numpy()


class Mirror:
    """The device's copy of an array that the host may change. It is sent again only if it has."""

    def __init__(self, device: torch.device, into: Tensor | None = None) -> None:
        self._device, self.tensor = device, torch.empty(0, device=device) if into is None else into
        self._known: bytes | None = None  # what the tensor holds, until the device changes it

    def update(self, array: np.ndarray) -> None:
        if (contents := array.tobytes()) != self._known:
            self.tensor, self._known = upload(array, self._device, self.tensor), contents


class Resident(Mirror):
    """An attribute of a model or a mesh. One that steps change stays here until the host reads it."""

    def __init__(self, owner: object, name: str, device: torch.device, into: Tensor | None = None) -> None:
        super().__init__(device, into)
        self._owner = weakref.ref(owner)  # a cycle would keep the device's memory after the GoP
        self._name, self._dtype = name, getattr(owner, name).dtype

    def refresh(self) -> None:
        if lending.borrower_of(self._owner(), self._name) is not self:
            self.update(getattr(self._owner(), self._name))

    def borrow(self) -> None:
        self._known = None
        lending.lend(self._owner(), self._name, self)

    @reporting_failures()
    def give_back(self) -> np.ndarray:
        array = download(self.tensor)
        self._known = array.tobytes()
        return array.reshape(-1).view(self._dtype) if self._dtype.names else array

    @reporting_failures()
    def take_rows(self, rows: np.ndarray) -> None:
        self.tensor = self.tensor.index_select(0, upload(rows.astype(np.int32), self._device))

    @reporting_failures()
    def add_zeros(self, count: int) -> None:
        self.tensor = torch.cat([self.tensor, self.tensor.new_zeros(count, *self.tensor.shape[1:])])


def side_by_side(owners: Sequence[object], name: str, device: torch.device) -> tuple[Tensor, list[Resident]]:
    """One tensor for the same attribute of several owners, whose shapes never change."""
    arrays = [torch.from_numpy(getattr(owner, name)) for owner in owners]
    whole = torch.empty(sum(array.numel() for array in arrays), dtype=arrays[0].dtype, device=device)
    parts = zip(owners, arrays, whole.split([array.numel() for array in arrays]), strict=True)
    return whole, [Resident(owner, name, device, part.view(array.shape)) for owner, array, part in parts]
