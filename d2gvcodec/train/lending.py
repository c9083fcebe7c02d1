"""Arrays that a device may hold in the host's place. The host fetches one only when it next reads the attribute.

So do not keep a reference to such an array, or to a view of it, while a stepper runs.
"""

from typing import Protocol

import numpy as np


class Borrower(Protocol):
    def give_back(self) -> np.ndarray: ...

    def take_rows(self, rows: np.ndarray) -> None: ...

    def add_zeros(self, count: int) -> None: ...


class Lendable:
    """Declares such an attribute. Python consults it only while the instance lacks the array."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, instance: object, owner: type) -> np.ndarray:
        if instance is None or not (borrower := borrower_of(instance, self._name)):
            raise AttributeError(self._name)
        vars(instance)[self._name] = array = borrower.give_back()
        return array


def lend(instance: object, name: str, borrower: Borrower) -> None:
    vars(instance).setdefault("borrowers", {})[name] = borrower
    vars(instance).pop(name, None)


def borrower_of(instance: object, name: str) -> Borrower | None:
    return None if name in vars(instance) else vars(instance).get("borrowers", {}).get(name)


def take_rows(instance: object, name: str, rows: np.ndarray) -> None:
    """Keeps these rows, wherever the array is."""
    if borrower := borrower_of(instance, name):
        borrower.take_rows(rows)
    else:
        setattr(instance, name, getattr(instance, name).take(rows))


def add_zeros(instance: object, name: str, count: int) -> None:
    """Appends rows of zeros, wherever the array is."""
    if borrower := borrower_of(instance, name):
        borrower.add_zeros(count)
    else:
        array = getattr(instance, name)
        setattr(instance, name, np.concatenate([array, np.zeros(count, array.dtype)]))
