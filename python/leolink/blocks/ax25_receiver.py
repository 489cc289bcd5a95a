from ..bindings import modem, modem_blocks
from ..formats.times import parse_time
from ..modem.framing import coded_framings, is_ax25
from ..modem.mode import Modem, native_form


class ax25_receiver(modem_blocks.ax25_receiver):
    """Decodes AX.25, or another `framing` by its name in gr-satellites.

    `signal` is "audio", "fsk_audio" or "bpsk_audio" (float), or "fm", "fsk" or "bpsk" IQ (complex).
    BPSK may be `differential` and `manchester` coded.

    Frames leave the port `frames` as PDUs. The optional float output has soft symbols. Carriers
    are sought within `search_hz` of `offset_hz`. `start` is the time of the first sample, unless
    an `rx_time` tag gives it.
    """

    def __init__(
        self,
        signal: str,
        sample_rate: float,
        *,
        baud: float = 1200.0,
        mark_hz: float = 1200.0,
        space_hz: float = 2200.0,
        offset_hz: float = 0.0,
        start: str | float = 0.0,
        repair: bool = True,
        coherent: bool = True,
        search_hz: float = 12e3,
        differential: bool = False,
        manchester: bool = False,
        framing: str = "",
    ) -> None:
        kind = Modem(baud, mark_hz, space_hz, differential=differential, manchester=manchester)
        settings = modem.ReceiverSettings(
            *native_form(signal, sample_rate, kind),
            offset_hz=offset_hz,
            start=parse_time(start),
            repair=repair,
            coherent=coherent,
            search_hz=search_hz,
            ax25=is_ax25(framing),
            framings=coded_framings(framing),
        )
        super().__init__(settings)
