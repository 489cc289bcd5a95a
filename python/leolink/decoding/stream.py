"""What is known of a stream of samples, whether it comes from a file or a radio."""

from dataclasses import dataclass
from typing import Self

from ..formats.recording import Recording


@dataclass(frozen=True)
class Stream:
    name: str
    channels: int
    sample_rate: float
    is_iq: bool
    centre_hz: float | None = None  # the radio's tuning
    start_s: float | None = None
    frequency_hz: float | None = None  # the carrier that it was made for

    @classmethod
    def of(cls, recording: Recording) -> Self:
        return cls(**{name: getattr(recording, name) for name in cls.__dataclass_fields__})

    @property
    def form(self) -> str:
        return f"{'IQ' if self.is_iq else 'audio'} at {self.sample_rate:.0f} S/s"
