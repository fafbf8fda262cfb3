"""The 19 sites on which whole-head material is kept, and the way to any other electrode."""

from collections.abc import Sequence
from functools import cache

import numpy as np

from wqn_stream.correction.detection.montage import electrodes_in
from wqn_stream.simulation.scalp import ROWS, TEN_TWENTY, place_of

SITES = TEN_TWENTY
_ROWS = {row.lower(): row for row in ROWS} | {"t": "T", "ft": "FC", "tp": "CP"}


@cache
def place(label: str) -> np.ndarray:
    """Rightward, forward and upward, on a sphere of radius 1."""
    names = electrodes_in(label)
    row = names[0].rstrip("0123456789zh") if names else ""
    if row not in _ROWS:
        raise ValueError(f"The label {label!r} names no electrode. Use names of the 10-10 system.")
    return place_of(_ROWS[row] + names[0][len(row) :])


def places(labels: Sequence[str]) -> np.ndarray:
    return np.array([place(label) for label in labels])


PLACES = places(SITES)


def distances(these: np.ndarray, those: np.ndarray) -> np.ndarray:
    return np.linalg.norm(these[:, None] - those, axis=2)


MIRRORED = distances(PLACES * [-1, 1, 1], PLACES).argmin(axis=1)
BACKWARDS = distances(PLACES * [1, -1, 1], PLACES).argmin(axis=1)


def interpolation(known: Sequence[str], wanted: Sequence[str]) -> np.ndarray:
    """The matrix from known electrodes to wanted ones, by a spline that barely overshoots."""
    here, count = places(known), len(known)
    system = np.ones((count + 1, count + 1))
    system[:count, :count], system[count, count] = distances(here, here) ** 1.5, 0
    sought = np.r_[distances(here, places(wanted)) ** 1.5, np.ones((1, len(wanted)))]
    return np.linalg.solve(system, sought)[:count]


def on_sites(samples: np.ndarray, labels: Sequence[str]) -> np.ndarray:
    """A recording in any montage, as it would be on the 19 sites."""
    named = [electrodes_in(label) for label in labels]
    if all(len(names) == 2 for names in named):
        labels = sorted({name for names in named for name in names})
        chains = [[(name == one) - (name == other) for one, other in named] for name in labels]
        samples = samples @ np.linalg.pinv(chains)
    return (samples @ interpolation(labels, SITES)).astype(np.float32)
