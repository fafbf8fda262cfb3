"""Real-time EEG artifact correction by wavelet quantile normalization."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .batch.one_call import correct, correct_raw
    from .correction.corrector import Corrector, Output
    from .correction.events import Event
    from .correction.flags import Flag
    from .correction.normalization.offline import wqn
    from .correction.settings import CorrectorSettings
    from .recordings.read import read_recording
    from .recordings.recording import Recording
    from .simulation.patient import simulate

__all__ = [
    "Corrector",
    "CorrectorSettings",
    "Event",
    "Flag",
    "Output",
    "Recording",
    "correct",
    "correct_raw",
    "read_recording",
    "simulate",
    "wqn",
]

# Imported on first use, so that `wqn-stream --help` loads neither numpy nor numba.
_HOMES = {
    "Corrector": "correction.corrector",
    "CorrectorSettings": "correction.settings",
    "Event": "correction.events",
    "Flag": "correction.flags",
    "Output": "correction.corrector",
    "Recording": "recordings.recording",
    "correct": "batch.one_call",
    "correct_raw": "batch.one_call",
    "read_recording": "recordings.read",
    "simulate": "simulation.patient",
    "wqn": "correction.normalization.offline",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_HOMES[name]}", __name__), name)
