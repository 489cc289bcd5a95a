"""What a transmitter sends, and the form in which its samples come."""

from dataclasses import dataclass, field, replace
from typing import Any

from ..bindings import modem as native
from ..checks import check_choice
from .framing import is_ax25

# For each modulation, the names of its signal as audio and as IQ.
SIGNALS = {"afsk": ("audio", "fm"), "fsk": ("fsk_audio", "fsk"), "bpsk": ("bpsk_audio", "bpsk")}

# The names that users give, with those of gr-satellites for the kinds of BPSK.
MODULATIONS = (*SIGNALS, "dbpsk", "bpsk-manchester", "dbpsk-manchester")

G3RUH_BAUD = 4800  # from here up, packet radio keys the carrier directly, and scrambles


@dataclass(frozen=True)
class Modem:
    """Bell 202 unless changed.

    Direct FSK is sent with the tones' spacing, and received with whatever spacing it has. A
    receiver needs the carrier's peak `deviation_hz` only above 2.8 bauds for FSK, or 6 kHz for FM.
    BPSK has no tones, and may be `differential`, or `manchester` coded, or both.
    """

    baud: float = 1200.0
    mark_hz: float = 1200.0
    space_hz: float = 2200.0
    deviation_hz: float = 0.0
    differential: bool = False
    manchester: bool = False


BELL_202 = Modem()


@dataclass(frozen=True)
class Transmitter:
    """One way in which a satellite sends. `framing` is as `modem.framing` reads it."""

    name: str = ""
    modem: Modem = BELL_202
    modulation: str = "afsk"
    framing: str = ""
    frequency_hz: float | None = None
    description: dict[str, Any] = field(default_factory=dict, compare=False)  # in SatYAML

    @property
    def direct_fsk(self) -> bool:
        return self.modulation == "fsk"

    @property
    def inverted(self) -> bool:
        return float(self.description.get("deviation", 0)) < 0

    @property
    def modulation_name(self) -> str:
        """One of MODULATIONS."""
        return (
            "d" * self.modem.differential + self.modulation + "-manchester" * self.modem.manchester
        )

    def options(self) -> dict[str, Any]:
        """Those of `decode_recording` that select it."""
        tones = {"mark_hz": self.modem.mark_hz, "space_hz": self.modem.space_hz}
        options = {"modulation": self.modulation_name, "baud": self.modem.baud}
        return options | (tones if self.modulation == "afsk" else {}) | {"framing": self.framing}

    def signal(self, iq: bool) -> str:
        return SIGNALS[self.modulation][iq]

    def reach_hz(self) -> float:
        """How far its signal may reach from its carrier."""
        return native.reach_hz(native_signal(self.signal(True)), native_modem(self.modem))


def usual_transmitter(
    modulation: str | None = None,
    baud: float = 1200.0,
    mark_hz: float | None = None,
    space_hz: float | None = None,
    framing: str = "",
) -> Transmitter:
    """Fills in what is left out with what is usual at that baud."""
    if mark_hz or space_hz or 770 <= baud <= 2500:
        tones = BELL_202.mark_hz, BELL_202.space_hz
    else:  # HF packet's tones, or an index of 0.5
        tones = (1600.0, 1800.0) if baud == 300 else (baud / 2, baud)
    packet = baud < G3RUH_BAUD and is_ax25(framing)
    modulation = modulation or ("afsk" if mark_hz or space_hz or packet else "fsk")
    modem = Modem(baud, mark_hz or tones[0], space_hz or tones[1])
    return Transmitter("", *with_modulation(modem, modulation), framing)


def with_modulation(modem: Modem, name: str) -> tuple[Modem, str]:
    """The modem and the key of SIGNALS for a name such as "DBPSK Manchester"."""
    check_choice("modulation", name := modulation_key(name), MODULATIONS)
    if name in SIGNALS:
        return modem, name
    return replace(modem, differential=name[0] == "d", manchester="-" in name), "bpsk"


def modulation_key(name: str) -> str:
    return "-".join(name.lower().replace("_", " ").split())


def is_audio(signal: str) -> bool:
    return signal.endswith("audio")


def native_signal(signal: str) -> native.Signal:
    check_choice("signal", signal, [name for names in SIGNALS.values() for name in names])
    return getattr(native.Signal, signal)


def native_modem(modem: Modem) -> native.Modem:
    return native.Modem(**vars(modem))


def native_form(
    signal: str, sample_rate: float, modem: Modem
) -> tuple[native.Signal, float, native.Modem]:
    """The three settings that the kernels of the modulator and the receiver begin with."""
    return native_signal(signal), sample_rate, native_modem(modem)
