"""Corrects an array, or an MNE Raw, in one call."""

import warnings
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..correction.corrector import Output, checked_chunk, checked_labels, checked_mask
from ..correction.flags import Flag
from ..correction.settings import CorrectorSettings
from ..errors import import_optional
from ..recordings.mne_raw import from_raw
from ..recordings.recording import Recording
from ..recordings.skips import skipped_rows, without_filler
from ..settings.model import Settings
from ..streams.channels import EEG, Channel, classify, listed, strangers
from ..streams.cleaner import Block
from ..streams.findings import Finding
from .passes import live_pass
from .summary import Summary

_ARRAY_REMEDIES = {
    "unit": "Give the samples in microvolts.",
    "unknown_channels": "Leave out what is not EEG.",
}
_RAW_REMEDIES = {
    "unit": "A Raw holds volts. Scale it with raw.apply_function.",
    "unknown_channels": "Give what is not EEG another type with raw.set_channel_types.",
}


def correct(
    samples: ArrayLike,
    rate_hz: float,
    labels: Sequence[str],
    *,
    settings: CorrectorSettings | None = None,
    mask: ArrayLike | None = None,
) -> Output:
    """What the service gives for all of these samples, time by channel in microvolts.

    Channels whose labels say that they are not EEG pass through. Warns of an implausible size, and
    raises ValueError where a `Corrector` would.
    """
    channels = classify([Channel(label, EEG) for label in checked_labels(labels)])
    given = checked_chunk(samples, len(channels))
    marked = None if mask is None else checked_mask(mask, given.shape)
    given = given.astype(np.float32 if given.dtype == np.float32 else np.float64, copy=False)
    findings = strangers(channels)
    if not any(channel.is_eeg for channel in channels):
        problem = f"No label names EEG, so all channels are taken for it: {listed(labels)}."
        findings = [Finding("unknown_channels", problem, "")]
    is_any = any(channel.is_eeg for channel in channels)
    channels = [
        Channel(str(label), channel.type if is_any else EEG)
        for label, channel in zip(labels, channels, strict=True)
    ]
    recording = Recording(rate_hz, channels, len(given), lambda start, stop: given[start:stop])
    blocks = list(live_pass(recording, _with(settings), findings.append, marked))
    _warn(findings, _ARRAY_REMEDIES)
    whole = Block.joined(blocks)
    # The cleaner tells repeated labels apart by their place.
    named = dict(zip(recording.distinct_labels, recording.labels, strict=True))
    events = (event for block in blocks for _, event in block.events)
    return Output(
        whole.corrected.astype(given.dtype, copy=False),
        whole.flags,
        tuple(replace(e, channels=tuple(named[name] for name in e.channels)) for e in events),
    )


def correct_raw(
    raw: Any, settings: CorrectorSettings | None = None, *, mark_bad: bool = False
) -> Any:
    """A corrected copy of an MNE Raw, with the corrected spans among its annotations.

    With `mark_bad`, spans that are not to be trusted also get an annotation that epochs drop.
    Only EEG channels that are not marked bad change, and nothing under BAD_ACQ_SKIP. Warns of an
    implausible size. Raises ValueError if there is no such channel, or if this is no Raw.
    """
    mne = import_optional("mne", "mne", "correct_raw")
    if not isinstance(raw, mne.io.BaseRaw):
        raise ValueError(f"correct_raw takes an MNE Raw, and this is a {type(raw).__name__}.")
    out = raw.copy().load_data(verbose="error")
    whole = from_raw(out)
    eeg = np.flatnonzero([channel.is_eeg for channel in whole.channels])
    if not len(eeg):
        raise ValueError(
            "The Raw has no EEG channel that is not marked bad. Check its types and names."
        )
    recording, is_skipped = without_filler(whole, keep_origin=True), skipped_rows(whole)
    summary, findings = Summary(recording, mark_bad=mark_bad), strangers(whole.channels)
    for block in live_pass(recording, _with(settings), findings.append):
        rows = np.rint(block.stamps * whole.rate_hz).astype(int)
        block.flags[is_skipped[rows]] = 0
        summary.add(block)
        is_changed = block.flags[:, eeg] & int(Flag.CORRECTED | Flag.STALE) != 0
        if is_changed.any():
            span = slice(rows[0], rows[-1] + 1)
            volts, (changed, columns) = out[eeg, span][0], np.nonzero(is_changed)
            volts[columns, rows[changed] - rows[0]] = block.corrected[changed, eeg[columns]] / 1e6
            out[eeg, span] = volts
    _warn(findings, _RAW_REMEDIES)
    if spans := summary.spans_on_channels:
        onsets_s, durations_s, texts = zip(*(note for note, _ in spans), strict=True)
        names = [[out.ch_names[index] for index in on] for _, on in spans]
        out.annotations.append(np.add(onsets_s, out.first_time), durations_s, texts, names)
    return out


def _with(settings: CorrectorSettings | None) -> Settings:
    return Settings.model_validate({"correction": settings or {}})


def _warn(findings: list[Finding], remedies: dict[str, str]) -> None:
    for finding in findings:
        warnings.warn(f"{finding.problem} {remedies[finding.kind]}", stacklevel=3)
