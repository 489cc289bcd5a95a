from ..bindings import modem, modem_blocks
from ..modem.framing import native_framing, split_framing
from ..modem.mode import Modem, native_form


class ax25_modulator(modem_blocks.ax25_modulator):
    """Sends each PDU on the port `frames` as a burst of "audio" (float), or of "fm" or direct
    "fsk" IQ (complex), followed by `gap_s` of silence.

    "fsk_audio" (float) is the two levels that an FM receiver makes of "fsk". For those two, `bt`
    is that of a Gaussian filter, or 0 for none. `scrambled` adds G3RUH's scrambler to AX.25.
    "bpsk" (complex) and "bpsk_audio" (float) may be `differential` and `manchester` coded.
    `framing` is a name from gr-satellites.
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
        differential: bool = False,
        manchester: bool = False,
        framing: str = "",
    ) -> None:
        kind = Modem(baud, mark_hz, space_hz, differential=differential, manchester=manchester)
        settings = modem.ModulatorSettings(
            *native_form(signal, sample_rate, kind),
            deviation_hz=deviation_hz,
            preamble_flags=preamble_flags,
            gap_s=gap_s,
            bt=bt,
            scrambled=scrambled or split_framing(framing)[0] == "AX.25 G3RUH",
            framing=native_framing(framing),
        )
        super().__init__(settings)
