"""What the labels tell: how the eyes and the reference electrode reach each channel."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

# Per row of the 10-10 system, against an ear: a blink's size, and a glance's at the temple.
_ROWS = {
    "fp": (1.0, 0.45),
    "af": (0.8, 0.9),
    "f": (0.5, 1.0),
    "fc": (0.33, 0.7),
    "c": (0.22, 0.42),
    "cp": (0.17, 0.27),
    "p": (0.13, 0.16),
    "po": (0.11, 0.08),
    "o": (0.09, 0.03),
}
# The other names of rows, and those of the 10-5 system that lie between each row and the next.
_ALIASES = {"n": "fp", "ft": "fc", "t": "c", "tp": "cp", "oi": "o", "i": "o"}
_BETWEEN = ("afp", "aff", "ffc fft", "fcc ftt", "ccp ttp", "cpp tpp", "ppo", "poo")
_SIZES = _ROWS | {alias: _ROWS[row] for alias, row in _ALIASES.items()}
for _names, _rows in zip(_BETWEEN, pairwise(_ROWS.values()), strict=True):
    _SIZES |= dict.fromkeys(_names.split(), tuple(np.mean(_rows, axis=0)))
_ELECTRODE = re.compile(rf"({'|'.join(_SIZES)})(z|\d{{1,2}})h?|(fp|af|afp)")
NEW_NAMES = {"t3": "t7", "t4": "t8", "t5": "p7", "t6": "p8"}
_LAST_COLUMN = 10


@dataclass(frozen=True)
class Montage:
    """Fields over the channels. Those of the eyes are all zeros where the labels do not tell."""

    blink: np.ndarray
    glance: np.ndarray
    is_placed: np.ndarray
    reference: np.ndarray
    """1 for a channel that is measured against a shared electrode, and 0 for a link in a chain."""


def electrodes_in(label: str) -> list[str]:
    """The 10-10 names in a label, in lower case: "EEG L1(Fp1)" gives fp1, and "T3-T5" two."""
    words = re.split(r"[^a-z0-9]+", label.lower())
    return [NEW_NAMES.get(word, word) for word in words if _ELECTRODE.fullmatch(word)][:2]


def read_montage(labels: Sequence[str]) -> Montage:
    named = [electrodes_in(label) for label in labels]
    if any(_column(name) > _LAST_COLUMN for names in named for name in names):
        named = [[] for _ in labels]  # C1 to C32 are sockets of a numbered cap, and no places.
    eyes = np.zeros((2, len(labels)))
    for channel, names in enumerate(named):
        for name, sign in zip(names, (1, -1), strict=False):
            eyes[:, channel] += sign * np.array(_eye_sizes(name))
    uses = Counter(names[1] for names in named if len(names) > 1)
    is_shared = [len(names) < 2 or uses[names[1]] > len(labels) / 2 for names in named]
    is_placed = np.array([bool(names) for names in named])
    return Montage(eyes[0], eyes[1], is_placed, np.array(is_shared, float))


def _column(name: str) -> int:
    return int(re.sub(r"\D", "", name) or 0)


def _eye_sizes(name: str) -> tuple[float, float]:
    row, column = re.split(r"z|\d", name)[0], _column(name)
    blink, glance = _SIZES[row]
    # 1 at the temples, where Fp1 and O1 also lie, and 0 on the midline.
    outward = min((column + 1) // 2 / 4, 1.0) if row not in ("fp", "o") else float(column > 0)
    if row in ("af", "f") and column in (7, 8):
        blink += 0.1
    elif column > 8 or row == "n":
        blink *= 0.3  # Level with the eyes, which a blink turns upward.
    return blink, glance * outward**1.5 * (1 if column % 2 else -1)
