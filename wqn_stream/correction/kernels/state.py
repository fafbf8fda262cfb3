"""Declares the state of the kernels as classes, from which numpy records are made."""

from typing import NamedTuple, cast

import numpy as np


class State:
    """Never instantiated. A kernel gets a record with the class's fields as its attributes."""


class _Array(NamedTuple):
    kind: type
    shape: tuple[int, ...]


def array(kind: type, *shape: int) -> np.ndarray:
    """Declares a field that is an array, as in `means: np.ndarray = array(float, 8)`."""
    # numba packs an array of booleans differently from numpy.
    return cast(np.ndarray, _Array(np.uint8 if kind is bool else kind, shape))


def dtype_of(state: type[State]) -> np.dtype:
    fields: list[tuple] = []
    for name, kind in state.__annotations__.items():
        if kind is np.ndarray:
            fields.append((name, *getattr(state, name)))
        else:
            fields.append((name, dtype_of(kind) if issubclass(kind, State) else kind))
    return np.dtype(fields, align=True)


def zeroed(state: type[State], count: int = 1) -> np.ndarray:
    return np.zeros(count, dtype_of(state))
