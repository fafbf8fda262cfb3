"""What a pass over a file did, gathered block by block."""

from dataclasses import dataclass

import numpy as np

from ..correction.flags import Flag
from ..correction.normalization.offline import runs
from ..recordings.recording import Annotation, Recording
from ..streams.cleaner import Block

# Files other than XDF have no room for flags, so these become annotations.
CORRECTED, UNRELIABLE, UNUSABLE = "wqn corrected", "wqn unreliable", "wqn unusable"
RHYTHM = "wqn rhythm"
_FLAGS = {
    CORRECTED: int(Flag.CORRECTED),
    UNRELIABLE: int(Flag.UNRELIABLE | Flag.STALE),
    UNUSABLE: int(Flag.UNUSABLE),
}


@dataclass
class _Span:
    text: str
    begin_s: float
    end_s: float
    is_on: np.ndarray
    """Per channel."""


class Summary:
    """With `mark_bad`, what is not to be trusted is also annotated so that mne's epochs drop it."""

    def __init__(self, recording: Recording, *, mark_bad: bool = False) -> None:
        self._recording, self._mark_bad = recording, mark_bad
        self._corrected = np.zeros(len(recording.channels), int)
        self._spans: dict[str, list[_Span]] = {text: [] for text in (*_FLAGS, RHYTHM)}
        self.artifacts: list[Annotation] = []
        """The detector's, each with its likely kind as the text."""

    def add(self, block: Block) -> None:
        period_s = 1 / self._recording.rate_hz
        self._corrected += np.count_nonzero(block.flags & int(Flag.CORRECTED), axis=0)
        anywhere = np.bitwise_or.reduce(block.flags, axis=1)
        for text, bits in _FLAGS.items():
            spans = self._spans[text]
            for start, stop in runs(anywhere & bits):
                begin_s, last_s = block.stamps[[start, stop - 1]].tolist()
                is_on = np.bitwise_or.reduce(block.flags[start:stop], axis=0) & bits != 0
                if spans and begin_s < spans[-1].end_s + period_s / 2:
                    spans[-1].end_s, spans[-1].is_on = last_s + period_s, spans[-1].is_on | is_on
                else:
                    spans.append(_Span(text, begin_s, last_s + period_s, is_on))
        for end_s, event in block.events:
            begin_s = end_s - event.length_s
            if event.type == "artifact_end":
                self.artifacts.append(Annotation(begin_s, event.length_s, event.kind))
            elif event.type == "rhythm_corrected":
                is_on = np.isin(self._recording.distinct_labels, event.channels)
                self._spans[RHYTHM].append(_Span(RHYTHM, begin_s, end_s, is_on))

    @property
    def corrected_pct(self) -> dict[int, float]:
        """By the index of each EEG channel."""
        shares = 100 * self._corrected / self._recording.n_samples
        return {i: float(shares[i]) for i, c in enumerate(self._recording.channels) if c.is_eeg}

    @property
    def rhythms(self) -> list[Annotation]:
        """Where a correction may have taken part of a seizure or of another rhythm."""
        return [note for note in self.spans if note.text == RHYTHM]

    @property
    def spans(self) -> list[Annotation]:
        """Where any channel was corrected, unreliable or unusable, or a rhythm was corrected."""
        return [note for note, _ in self.spans_on_channels]

    @property
    def spans_on_channels(self) -> list[tuple[Annotation, list[int]]]:
        found = []
        for span in (span for spans in self._spans.values() for span in spans):
            # A dead electrode is one bad channel, and must not cost every epoch of the others.
            is_bad = span.text in (UNRELIABLE, RHYTHM) or (
                span.text == UNUSABLE and span.is_on[list(self.corrected_pct)].all()
            )
            texts = [span.text] + [f"BAD_{span.text}"] * int(is_bad and self._mark_bad)
            on, length_s = np.flatnonzero(span.is_on).tolist(), span.end_s - span.begin_s
            found += [(Annotation(span.begin_s, length_s, text), on) for text in texts]
        return sorted(found)
