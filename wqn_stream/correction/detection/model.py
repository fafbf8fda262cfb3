"""The file that holds the network's weights: numpy arrays in a zip, which can run no code."""

import hashlib
import io
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path

import numpy as np

from ..kernels.state import dtype_of, zeroed
from .network import Layers

FORMAT = 1
"""Stands for the features and the layers that the weights were trained for."""
SHIPPED = Path(__file__).with_name("weights.npz")
LARGEST_BYTES = 4_000_000
LARGEST_WEIGHT = 1e3


@dataclass(frozen=True)
class Model:
    path: Path | None
    layers: np.ndarray = field(compare=False)
    """A one-element array of Layers."""
    thresholds: tuple[float, ...]
    """Correction begins at the first of these likelihoods of an artifact, and is in full from the
    second. From the third, a seizure is believed."""
    digest: str
    """The start of the file's SHA-256."""


def load_model(path: Path | None = None) -> Model:
    """Raises ValueError, with the cause and the remedy, for a file that holds no such weights."""
    file_path = SHIPPED if path is None or path == Path("shipped") else path
    try:
        with open(file_path, "rb") as file:
            content = file.read(LARGEST_BYTES + 1)
        return Model(path, *_parsed(content), hashlib.sha256(content).hexdigest()[:12])
    except OSError as error:
        cause = f"cannot be read ({error.strerror})"
    except ValueError as error:
        cause = str(error)
    if file_path is SHIPPED:
        raise ValueError(f"The file {SHIPPED} {cause}. Install wqn-stream again.")
    # The settings put the key and its value before this.
    raise ValueError(f'{cause}. Name a file that training wrote, or "shipped"')


@lru_cache(maxsize=4)
def _parsed(content: bytes) -> tuple[np.ndarray, tuple[float, ...]]:
    arrays = _arrays(content)
    if arrays.get("format", np.array(None)).tolist() != FORMAT:
        raise ValueError(f"is not a detector of format {FORMAT}, which this version runs")
    layers, thresholds = zeroed(Layers), np.zeros(3)
    targets = {name: layers[name][0] for name in dtype_of(Layers).names or ()}
    for name, target in (targets | {"thresholds": thresholds}).items():
        found = arrays.get(name)
        if found is None or found.shape != target.shape or found.dtype.kind != "f":
            raise ValueError(f"lacks {name}, an array of floats of shape {target.shape}")
        if not (abs(found) < LARGEST_WEIGHT).all():
            raise ValueError(f"has numbers in {name} that are not finite, or far too large")
        target[:] = found
    begin, full, seizure = thresholds
    if not (0 < begin < full <= 1 and 0 < seizure < 1):
        raise ValueError("has thresholds that are out of order, or not between 0 and 1")
    return layers, tuple(thresholds)


def _arrays(content: bytes) -> dict[str, np.ndarray]:
    try:
        with np.load(io.BytesIO(content), allow_pickle=False) as stored:
            if sum(member.file_size for member in stored.zip.infolist()) <= LARGEST_BYTES:
                return {name: np.asarray(stored[name]) for name in stored}
    except Exception:  # Damaged bytes can raise nearly anything.
        pass
    raise ValueError("is not an intact .npz file of weights")
