"""The baud and tones of a link, and the form of its samples."""

from dataclasses import dataclass

from ..bindings import afsk as native
from ..checks import check_choice

SIGNALS = ("audio", "fm", "fsk", "fsk_audio")


@dataclass(frozen=True)
class Modem:
    """Bell 202 unless changed.

    Direct FSK is sent with the tones' spacing, and received with whatever spacing it has.
    """

    baud: float = 1200.0
    mark_hz: float = 1200.0
    space_hz: float = 2200.0


BELL_202 = Modem()
G3RUH_BAUD = 4800  # from here up, packet radio keys the carrier directly, and scrambles


def usual_modem(baud: float) -> Modem:
    """HF packet's tones at 300 baud, Bell 202's around 1200, and otherwise an index of 0.5."""
    if baud == 300:
        return Modem(baud, 1600.0, 1800.0)
    return Modem(baud) if 770 <= baud <= 2500 else Modem(baud, baud / 2, baud)


def signal_name(direct_fsk: bool, iq: bool) -> str:
    return (("audio", "fm"), ("fsk_audio", "fsk"))[direct_fsk][iq]


def native_form(
    signal: str, sample_rate: float, modem: Modem
) -> tuple[native.Signal, float, native.Modem]:
    """The three settings that the kernels of the modulator and the receiver begin with."""
    check_choice("signal", signal, SIGNALS)
    tones = native.Modem(modem.baud, modem.mark_hz, modem.space_hz)
    return getattr(native.Signal, signal), sample_rate, tones
