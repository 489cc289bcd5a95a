from ..afsk.modem import Modem, native_form
from ..bindings import afsk, afsk_blocks


class ax25_modulator(afsk_blocks.ax25_modulator):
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
        form = native_form(signal, sample_rate, Modem(baud, mark_hz, space_hz))
        super().__init__(
            afsk.ModulatorSettings(*form, deviation_hz, preamble_flags, gap_s, bt, scrambled)
        )
