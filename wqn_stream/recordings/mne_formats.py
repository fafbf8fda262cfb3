"""Reads the formats that mne knows."""

import contextlib
import io
import logging
import tempfile
import warnings
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ..errors import UserError, import_optional
from ..streams.channels import BAD, listed
from . import mne_staging, pauses
from .mne_raw import from_raw
from .pauses import with_gaps
from .recording import Options, Recording, in_microvolts
from .side_files import beside

log = logging.getLogger(__name__)


class _Format(NamedTuple):
    reader: str
    """In `mne.io`. Its `read_raw` knows no `.raw`, and hides why a `.cnt` fails."""
    stage: Callable[[Path, Path], Path] = mne_staging.as_it_is
    mistypes: bool = False
    scales_all: bool = False
    needs: str = ""
    dates: Callable[[Path], pauses.Dates] | None = None


_BRAINVISION = _Format(
    "read_raw_brainvision", mne_staging.brainvision, mistypes=True, dates=pauses.brainvision_dates
)
_PERSYST = _Format("read_raw_persyst", mne_staging.persyst, dates=pauses.persyst_dates)
_FORMATS = {
    ".vhdr": _BRAINVISION,
    ".ahdr": _BRAINVISION,
    ".set": _Format("read_raw_eeglab", scales_all=True),
    ".fif": _Format("read_raw_fif"),
    ".fif.gz": _Format("read_raw_fif"),
    ".eeg": _Format("read_raw_nihon", mne_staging.nihon_kohden, mistypes=True),
    ".lay": _PERSYST,
    ".cnt": _Format("read_raw_cnt"),
    ".gdf": _Format("read_raw_gdf"),
    ".raw": _Format("read_raw_egi"),
    ".mff": _Format("read_raw_egi", needs="mffpy"),
}
_HEADERS = {
    ".eeg": (".vhdr", ".ahdr"),
    ".vmrk": (".vhdr",),
    ".amrk": (".ahdr",),
    ".fdt": (".set",),
    ".dat": (".lay",),
}
ENDINGS = (*_FORMATS, ".vmrk", ".amrk", ".fdt")
_NIHON_KOHDEN = (b"EEG-", b"QI-403", b"DAE-")


def read_with_mne(path: Path, options: Options) -> Recording:
    mne = import_optional("mne", "mne", f"Reading {path}")
    path = _main_file(path)
    format = next(format for end, format in _FORMATS.items() if path.name.lower().endswith(end))
    if format.needs:
        import_optional(format.needs, "mne", f"Reading {path}")
    with (
        warnings.catch_warnings(action="ignore"),
        mne.use_log_level("critical"),
        contextlib.redirect_stdout(io.StringIO()),
        tempfile.TemporaryDirectory() as folder,
    ):
        staged = format.stage(path, Path(folder))
        raw = _load(mne, format, staged)
        dates = format.dates(path if format is _PERSYST else staged) if format.dates else []

    found = from_raw(raw, mistypes=format.mistypes, scales_all=format.scales_all)
    channels, factors = in_microvolts(found.channels, options)
    if bad := [channel.label for channel in channels if channel.type == BAD]:
        log.info("Marked as bad in the file, and left as they are: %s.", listed(bad))
    recording = replace(found, channels=channels, read=lambda *rows: found.read(*rows) * factors)
    return with_gaps(recording, list(pauses.pauses_in(dates, recording)))


def _main_file(path: Path) -> Path:
    endings = _HEADERS.get(path.suffix.lower())
    if endings is None or _begins(path, *_NIHON_KOHDEN):
        return path
    if header := beside(path, *endings):
        return header
    raise UserError(f"its header {path.stem}{endings[0]} is missing. Put it in the same folder.")


def _begins(path: Path, *starts: bytes) -> bool:
    with path.open("rb") as file:
        return file.read(16).startswith(starts)


def _load(mne: Any, format: _Format, path: Path) -> Any:
    read, ending = getattr(mne.io, format.reader), path.suffix.lower()
    try:
        return read(path, preload=True)
    except FileNotFoundError:
        data = path.with_suffix(".fdt").name if ending == ".set" else "a further part"
        raise UserError(f"its samples are in {data}, which is missing. Put it beside it.") from None
    except (TypeError, ValueError, NotImplementedError, ImportError, RuntimeError) as error:
        said = str(error)
        is_epoched = "trials" in said or "Only continuous" in said
        if is_epoched or ("fif" in format.reader and mne.what(path) in ("epochs", "evoked")):
            raise UserError(
                "it is epoched, and epochs are no continuous signal. Use the continuous recording."
            ) from None
        if "7.3" in said or "pymatreader" in said:
            import_optional("pymatreader", "mne", f"Reading {path}, a MATLAB 7.3 file,")
        if ending == ".cnt" and _begins(path, b"RIFF", b"RF64"):
            raise UserError("it is ANT Neuro's, not Neuroscan's. Export it as EDF.") from None
        if ending == ".cnt" and "bytes per sample" in said:
            return _load_neuroscan_by_trial(read, path)
        raise


def _load_neuroscan_by_trial(read: Callable[..., Any], path: Path) -> Any:
    """Many headers miscount their samples. At the wrong width, a signal is not smooth."""

    def roughness(raw: Any) -> float:
        values = raw.get_data(stop=min(raw.n_times, 10_000))
        return float(np.nanmean(np.diff(values).var(axis=1) / values.var(axis=1)))

    tried = {}
    for width in ("int16", "int32"):
        with contextlib.suppress(ValueError, RuntimeError):
            tried[width] = read(path, preload=True, data_format=width, recompute_n_samples=True)
    width = min(tried, key=lambda width: roughness(tried[width]))
    log.warning("%s does not tell its samples' width. They look like %s.", path, width)
    return tried[width]
