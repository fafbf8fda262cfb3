"""The channels that pass through and are drawn beneath the EEG, such as the ECG."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..inputs.units import microvolts_per
from ..streams.channels import BAD, Channel
from ..streams.cleaner import Block
from ..streams.wording import tidy_labels

MOST = 8
FIRST_SHOWN = ("ecg", "eog", "emg", "resp", BAD)
"""These come first, in this order. The rest wait until they are chosen."""


class SideChannels:
    def __init__(self, channels: Sequence[Channel]) -> None:
        def rank(index: int) -> int:
            return (*FIRST_SHOWN, kind := channels[index].type.lower()).index(kind)

        passed = [index for index, channel in enumerate(channels) if not channel.is_eeg]
        self._columns, labels = sorted(passed, key=rank)[:MOST], [c.label for c in channels]
        chosen = [channels[index] for index in self._columns]
        self._scales = np.array([channel.microvolts_per_count for channel in chosen])
        self.described = [
            {
                "label": tidy_labels(labels)[index],
                "unit": "µV" if microvolts_per(channel.unit) else channel.unit,
                "is_shown": rank(index) < len(FIRST_SHOWN),
                # A trigger or a reading has a level, which a high-pass would take away.
                "is_wave": rank(index) < len(FIRST_SHOWN) and channel.type.lower() != "resp",
            }
            for index, channel in zip(self._columns, chosen, strict=True)
        ]

    def after(self, eeg: Block, samples: np.ndarray) -> Block:
        """The EEG with them as further columns. `samples` has all of the source's channels."""
        if not self._columns:
            return eeg
        with np.errstate(over="ignore", invalid="ignore"):
            values = samples[:, self._columns] * self._scales
        flags = np.pad(eeg.flags, [(0, 0), (0, len(self._columns))])
        raw, corrected = np.hstack([eeg.raw, values]), np.hstack([eeg.corrected, values])
        return replace(eeg, raw=raw, corrected=corrected, flags=flags)
