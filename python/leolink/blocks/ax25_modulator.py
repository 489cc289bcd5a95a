from ..bindings import modem, modem_blocks
from ..modem.mode import Modem, native_form


class ax25_modulator(modem_blocks.ax25_modulator):
    """Sends each PDU on the port `frames` as a burst of "audio" (float), or of "fm" or direct
    "fsk" IQ (complex), followed by `gap_s` of silence.

    "fsk_audio" (float) is the two levels that an FM receiver makes of "fsk". For those two, `bt`
    is that of a Gaussian filter, or 0 for none. `scrambled` adds G3RUH's scrambler.
    """

    def __init__(
        self,
        signal: str,
        sample_rate: float,
        *,
        baud: float = 1200.0,
        mark_hz: float = 1200.0,
        space_hz: float = 2200.0,
        deviation_hz: float = 3000.0,
        preamble_flags: int = 24,
        gap_s: float = 0.1,
        bt: float = 0.0,
        scrambled: bool = False,
    ) -> None:
        settings = modem.ModulatorSettings(
            *native_form(signal, sample_rate, Modem(baud, mark_hz, space_hz)),
            deviation_hz=deviation_hz,
            preamble_flags=preamble_flags,
            gap_s=gap_s,
            bt=bt,
            scrambled=scrambled,
        )
        super().__init__(settings)
