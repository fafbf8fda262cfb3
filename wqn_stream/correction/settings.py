"""The corrector's settings and limits."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, field_validator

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

    @field_validator("wavelet")
    @classmethod
    def _is_discrete_wavelet(cls, name: str) -> str:
        import pywt

        if name not in pywt.wavelist(kind="discrete"):
            raise ValueError("should be a discrete wavelet of PyWavelets, such as sym5 or db3")
        return name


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
