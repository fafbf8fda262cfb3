"""What happened to a sample."""

from enum import IntFlag


class Flag(IntFlag):
    """Bits of `Output.flags`. A sample with no bit set is bit-identical to the input."""

    CORRECTED = 1
    """Inside an artifact, and normalized."""
    WARM_UP = 2
    """Passed, because the channel has no reference yet."""
    SUSPECT = 4
    """Unusually large, but passed because it may be brain activity."""
    CLIPPED = 8
    """The input was at the amplifier's rail."""
    STALE = 16
    """Inside an artifact that has outlasted the reference."""
    UNUSABLE = 32
    """Not a number, or part of a lasting flat line or rail. Passed as it came."""
    UNRELIABLE = 64
    """Corrected amid bursts, suppression or a seizure: one may be lost or invented here."""
    BYPASSED = 128
    """Passed, because the service was told to bypass the correction."""
    FAULT = 256
    """Passed, because the correction failed."""


# Plain integers, for the compiled kernels.
CORRECTED, WARM_UP, SUSPECT, CLIPPED, STALE, UNUSABLE, UNRELIABLE = map(int, list(Flag)[:7])

# A held-back sample that is marked from outside carries this, which is never published.
OUTSIDE = 1 << 14
