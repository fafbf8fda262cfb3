"""Electrodes on a round head, and how the brain and the artifacts spread over them."""

from collections.abc import Sequence

import numpy as np

from . import brain
from .artifacts import artifact
from .brain import Rng

TEN_TWENTY = (
    *("Fp1", "Fp2", "F7", "F3", "Fz", "F4", "F8", "T7", "C3", "Cz"),
    *("C4", "T8", "P7", "P3", "Pz", "P4", "P8", "O1", "O2"),
)
ROWS = (
    *("Fp", "AFp", "AF", "AFF", "F", "FFC", "FC", "FCC", "C"),
    *("CCP", "CP", "CPP", "P", "PPO", "PO", "POO", "O"),
)
SOURCES = 24


class Scalp:
    """Takes names of the 10-20, 10-10 or 10-5 system. Signals are time by channel."""

    def __init__(self, labels: Sequence[str] = TEN_TWENTY) -> None:
        self.labels = tuple(labels)
        self._places = np.array([place_of(label) for label in labels])

    def around(self, label: str, width: float) -> np.ndarray:
        """A field that is 1 at an electrode, and falls off over `width` times the head's radius."""
        return self._patch(place_of(label), width)

    def background(self, rng: Rng, state: str, count: int, rate_hz: float) -> np.ndarray:
        """Broad patches of cortex, so that neighbours share most of their EEG."""
        inner = "burst" if state == "burst suppression" else state
        centres = rng.normal((0, 0, 0.6), 0.7, (SOURCES, 3))
        fields = np.array([self._patch(at / np.linalg.norm(at), 0.7) for at in centres]) + 0.1
        sources = np.stack([brain.background(rng, inner, count, rate_hz) for _ in fields], axis=1)
        signal = sources @ (fields / np.linalg.norm(fields, axis=0))
        if inner != state:
            signal *= brain.burst_gate(rng, count, rate_hz)[:, None]
        for channel in signal.T:
            channel += brain.background(rng, "suppression", count, rate_hz)
        return signal

    def artifact(
        self, rng: Rng, kind: str, rate_hz: float, length_s: float | None = None
    ) -> np.ndarray:
        """`kind` is ocular, muscle, cautery, or what moves: an electrode or the reference."""
        count = len(self.labels)
        shape = artifact(
            rng, "motion" if kind in ("electrode", "reference") else kind, rate_hz, length_s
        )
        own_share = {"muscle": 1.0, "cautery": 0.05}.get(kind, 0.0)
        if kind == "ocular":
            eyes = np.array([[side, 0.95, -0.2] for side in (-0.35, 0.35)])
            field = (1 / np.linalg.norm(self._places[:, None] - eyes, axis=2) ** 1.3).sum(axis=1)
        elif kind == "muscle":
            field = self.around(str(rng.choice(["T7", "T8", "F7", "F8"])), 0.45)
        elif kind == "electrode":
            field = np.eye(count)[rng.integers(count)]
        else:
            field = rng.uniform(0.6, 1, count) if kind == "cautery" else np.ones(count)
        field = np.where(field > 0.05 * field.max(), field / field.max(), 0)
        added = np.outer(shape, field)
        for channel in np.flatnonzero(own_share * field):
            own = artifact(rng, kind, rate_hz, (len(shape) + 0.5) / rate_hz)
            added[:, channel] += own_share * field[channel] * own
        return added / np.hypot(1, own_share)

    def _patch(self, centre: np.ndarray, width: float) -> np.ndarray:
        return np.exp(-0.5 * ((self._places - centre) ** 2).sum(axis=1) / width**2)


def cap(count: int) -> list[str]:
    """The names of up to 289 electrodes, each as far as it can be from those before it."""
    columns = ["z", *(f"{number}{half}" for number in range(1, 9) for half in ("", "h"))]
    names = [row + column for row in ROWS for column in columns]
    places = np.array([place_of(name) for name in names])
    chosen, distance = [names.index("Fp1")], np.full(len(names), np.inf)
    while len(chosen) < count:
        distance = np.minimum(distance, np.linalg.norm(places - places[chosen[-1]], axis=1))
        distance[chosen] = -1
        chosen.append(int(distance.argmax()))
    return [names[number] for number in sorted(chosen)]


def place_of(label: str) -> np.ndarray:
    """Rightward, forward and upward, on a sphere of radius 1."""
    row = label.rstrip("0123456789zh")
    column = int(label[len(row) :].strip("zh") or 0)
    turn = np.pi * ROWS.index("C" if row == "T" else row) / (len(ROWS) - 1)
    steps = (column + 1) // 2 - 0.5 * label.endswith("h")
    outward = steps / 4 * (-1 if column % 2 else 1)
    # A row arches from the rim of the cap over the midline, and the first and last lie on the rim.
    forward, reach = 0.95 * np.cos(turn), max(np.sin(turn), 0.3)
    angle = (
        np.pi / 2 * (outward if row not in ("Fp", "O") else np.sign(outward) * 0.8 + outward / 5)
    )
    place = np.array([reach * np.sin(angle), forward, reach * np.cos(angle)])
    return place / np.linalg.norm(place)
