"""Reads the raw EEG that a BIS Vista monitor exports."""

import logging
import struct
from pathlib import Path

import numpy as np

from ..errors import UserError
from ..inputs.units import MICROVOLTS
from ..streams.channels import EEG, Channel
from ..streams.wording import rounded
from .recording import Options, Recording, in_microvolts
from .side_files import beside

log = logging.getLogger(__name__)

RATE_HZ = 128
UV_PER_COUNT = 1675.42688 / 32767
"""From C. W. Connor's study of the BIS engine (2022, PMC8449791)."""
_COUNT_AT = (184, 178)
"""Public readers disagree on it."""
_RATE_AT, _GAINS_AT, _OFFSETS_AT = 186, 702, 766


def read_bis(path: Path, options: Options) -> Recording:
    count = int(path.suffix[2])
    if header := beside(path, ".h_a"):
        rate_hz, gains, offsets = _read_header(header, count)
    else:
        rate_hz = options.rate_hz or RATE_HZ
        gains, offsets = np.full(count, UV_PER_COUNT), np.zeros(count)
        log.warning(
            "%s has no .h_a beside it, so %d channels at %g Hz and %.4f µV a count are assumed.",
            *(path, count, rate_hz, UV_PER_COUNT),
        )
    declared = [Channel(f"EEG{number + 1}", EEG, MICROVOLTS) for number in range(count)]
    channels, factors = in_microvolts(declared, options)
    n_samples, spare = divmod(path.stat().st_size, 2 * count)
    if spare:
        log.warning("The last sample of %s is cut short, and is left out.", path)

    def read(start: int, stop: int) -> np.ndarray:
        counts = np.fromfile(path, "<i2", count * (stop - start), offset=2 * count * start)
        return (counts.reshape(-1, count) - offsets) * gains * factors

    return Recording(float(rate_hz), channels, n_samples, read)


def _read_header(path: Path, count: int) -> tuple[float, np.ndarray, np.ndarray]:
    content = path.read_bytes()
    remedy = "Export the case again, or move that file away to read with the usual values."
    if len(content) < _OFFSETS_AT + 16:
        raise UserError(f"its header {path.name} is cut short. {remedy}")
    *stated, rate_hz = (struct.unpack_from("<h", content, at)[0] for at in (*_COUNT_AT, _RATE_AT))
    gains, offsets = (
        np.array(struct.unpack_from(f"<{count}f", content, at)) for at in (_GAINS_AT, _OFFSETS_AT)
    )
    is_scaled = np.isfinite([gains, offsets]).all() and gains.all()
    if count not in stated or rate_hz <= 0 or not is_scaled:
        raise UserError(
            f"its header {path.name} gives {stated[0]} channels at {rate_hz} Hz and "
            f"{rounded(gains[0])} µV a count, which does not fit {count} channels of EEG. {remedy}"
        )
    return rate_hz, gains, offsets
