"""What a check has found wrong with a source. Each entrance passes it on in its own way."""

from typing import Literal, NamedTuple


class Finding(NamedTuple):
    kind: Literal["unit", "rate", "timestamps", "clock", "unknown_channels"]
    """The type of the service's event."""
    problem: str
    remedy: str

    def __str__(self) -> str:
        return f"{self.problem} {self.remedy}"
