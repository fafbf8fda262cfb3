"""Phrases that the log, the page and the reports share."""

import re
from collections import Counter
from collections.abc import Sequence

import numpy as np

from ..correction.detection.montage import electrodes_in
from .channels import distinct, listed


def kinds_in_words(kinds: Counter[str]) -> str:
    """As in "9 electrical, 5 muscle"."""
    return ", ".join(f"{count} {kind}" for kind, count in kinds.most_common()) or "none"


def rounded(value: float, digits: int = 3) -> str:
    """To so many significant digits, and never with an exponent."""
    return np.format_float_positional(value, digits, fractional=False, trim="-")


def duration(seconds: float) -> str:
    """As in "0.25 s", "20 min" or "3.5 h"."""
    for unit, size_s in (("days", 86_400), ("h", 3600), ("min", 60)):
        if seconds >= 2 * size_s:
            return f"{rounded(seconds / size_s)} {unit}"
    return f"{rounded(seconds)} s"


def tidy_label(label: str) -> str:
    """An electrode's usual spelling for a name that is padded with dots: "Fc5." gives "FC5"."""
    if not (re.fullmatch(r"\w+\.+", label) and electrodes_in(label)):
        return label
    return label.rstrip(".").upper().replace("FP", "Fp").replace("Z", "z").replace("H", "h")


def tidy_labels(labels: Sequence[str]) -> list[str]:
    return distinct([tidy_label(label) for label in labels])


def channels_in_words(labels: Sequence[str], most: int = 8) -> str:
    return listed([tidy_label(label) for label in labels], most)


def failure(error: BaseException) -> str:
    return f"{type(error).__name__}: {error}" if str(error) else type(error).__name__
