"""Where the signal does not follow on from the sample before, and the correction starts afresh."""

import re

import numpy as np

from ..settings.model import Settings
from .gaps import BREAK_S

# mne's and EEGLAB's boundaries, BrainVision's pauses and offset resets, and GDF's new segment.
_JOIN = re.compile(
    r"(bad[ _]|edge[ _])?boundary|edge|(new segment|dc correction)(/.*)?|32766", re.I
)
EPOCH_BIT = 1 << 16
"""BioSemi raises it in the channel Status when a recording is resumed."""


def is_break(gap_s: float) -> bool:
    return gap_s >= BREAK_S


def begins_case(gap_s: float, settings: Settings) -> bool:
    """Whether it may be another patient after this gap, so that the reference is dropped too."""
    return gap_s > settings.source.new_case_after_s


def marks_join(annotation: str) -> bool:
    return bool(_JOIN.fullmatch(annotation.strip()))


class EpochBit:
    def __init__(self) -> None:
        self._was_raised = True

    def rises_in(self, status: np.ndarray) -> list[int]:
        """Takes the channel's next values."""
        with np.errstate(invalid="ignore"):
            is_raised = np.r_[self._was_raised, (status // EPOCH_BIT % 2 == 1) & (status % 1 == 0)]
        self._was_raised = bool(is_raised[-1])
        return np.flatnonzero(is_raised[1:] & ~is_raised[:-1]).tolist()
