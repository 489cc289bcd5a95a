"""The baud and tones of a link, and the form of its samples."""

from dataclasses import dataclass

from ..bindings import afsk as native
from ..checks import check_choice

SIGNALS = ("audio", "fm", "fsk")


@dataclass(frozen=True)
class Modem:
    """Bell 202 unless changed. Direct FSK uses only the tones' spacing."""

    baud: float = 1200.0
    mark_hz: float = 1200.0
    space_hz: float = 2200.0


BELL_202 = Modem()


def native_form(
    signal: str, sample_rate: float, modem: Modem
) -> tuple[native.Signal, float, native.Modem]:
    """The three settings that the kernels of the modulator and the receiver begin with."""
    check_choice("signal", signal, SIGNALS)
    tones = native.Modem(modem.baud, modem.mark_hz, modem.space_hz)
    return getattr(native.Signal, signal), sample_rate, tones
