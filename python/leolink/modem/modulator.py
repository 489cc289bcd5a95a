from typing import Any

from numpy.typing import NDArray

from ..bindings import modem as native
from .framing import native_framing, split_framing
from .mode import BELL_202, Modem, is_audio, native_form


class Modulator:
    """Frames in; "audio" of unit amplitude, or "fm", "fsk" or "bpsk" IQ of unit power, out.

    "fsk_audio" is the two levels that an FM receiver makes of "fsk". For those two, `bt` is that
    of a Gaussian filter, or 0 for none. `scrambled` adds G3RUH's scrambler to AX.25.
    "bpsk_audio" is "bpsk" through an SSB receiver. `framing` is a name from gr-satellites.
    """

    def __init__(
        self,
        signal: str,
        sample_rate: float,
        modem: Modem = BELL_202,
        *,
        deviation_hz: float = 3000.0,
        preamble_flags: int = 24,
        gap_s: float = 0.1,
        bt: float = 0.0,
        scrambled: bool = False,
        framing: str = "",
    ) -> None:
        settings = native.ModulatorSettings(
            *native_form(signal, sample_rate, modem),
            deviation_hz=deviation_hz,
            preamble_flags=preamble_flags,
            gap_s=gap_s,
            bt=bt,
            scrambled=scrambled or split_framing(framing)[0] == "AX.25 G3RUH",
            framing=native_framing(framing),
        )
        self._kernel = native.Modulator(settings)
        self._is_audio = is_audio(signal)

    def send(self, frame: bytes) -> NDArray[Any]:
        """The burst for a frame without its FCS, and then `gap_s` of silence."""
        samples = self._kernel.send(frame)
        return samples.real.copy() if self._is_audio else samples
