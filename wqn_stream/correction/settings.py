"""The corrector's settings and limits."""

from pathlib import Path
from typing import TYPE_CHECKING, Literal

from pydantic import BaseModel, ConfigDict, Field, PrivateAttr, field_validator

if TYPE_CHECKING:
    from .detection.model import Model

MIN_RATE_HZ = 60.0
MAX_RATE_HZ = 5000.0
MAX_CHANNELS = 256


class CorrectorSettings(BaseModel):
    """What a user may choose about the correction. Raises ValueError for a bad value."""

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)

    delay_ms: float = Field(100.0, ge=0, le=1000)
    """The most signal that is held back."""
    detector: bool = True
    """False corrects only what is marked from outside."""
    reference_s: float = Field(15.0, ge=5, le=120)
    """How much clean signal the reference spans."""
    stale_after_s: float = Field(10.0, gt=0, le=3600)
    """The age past which a reference is stale."""
    stale_output: Literal["corrected", "raw", "nan"] = "corrected"
    """What an artifact carries once the reference is stale."""
    wavelet: str = "sym5"
    model: Path | None = None
    """A file of the detector's weights, in place of the shipped ones."""

    _loaded: "Model | None" = PrivateAttr(None)

    @field_validator("model")
    @classmethod
    def _holds_weights(cls, path: Path | None) -> Path | None:
        return path and _load(path).path

    def model_post_init(self, context: object) -> None:
        # Read now, so that a service keeps its weights whatever becomes of their file.
        self._loaded = _load(self.model) if self.model else None

    def loaded_model(self) -> "Model":
        """The weights that `model` names."""
        if self._loaded and self._loaded.path == self.model:
            return self._loaded
        return _load(self.model)

    @field_validator("wavelet")
    @classmethod
    def _is_discrete_wavelet(cls, name: str) -> str:
        import pywt

        if name not in pywt.wavelist(kind="discrete"):
            raise ValueError("should be a discrete wavelet of PyWavelets, such as sym5 or db3")
        return name


def _load(path: Path | None) -> "Model":
    from .detection.model import load_model  # It loads numba, which settings alone do not need.

    return load_model(path)


def check_limits(rate_hz: float, n_channels: int) -> None:
    """Raises ValueError for a stream that the corrector cannot take."""
    if not MIN_RATE_HZ <= rate_hz <= MAX_RATE_HZ:
        raise ValueError(
            f"The rate is {rate_hz:g} Hz, and correction needs {MIN_RATE_HZ:g} to "
            f"{MAX_RATE_HZ:g} Hz. Record or stream the raw EEG at a rate in that range."
        )
    if not 1 <= n_channels <= MAX_CHANNELS:
        raise ValueError(
            f"There are {n_channels} EEG channels, and correction takes 1 to {MAX_CHANNELS}. "
            "Choose which channels to correct."
        )
