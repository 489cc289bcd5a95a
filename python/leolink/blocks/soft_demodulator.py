from ..bindings import modem, modem_blocks
from ..formats.times import parse_time
from ..modem.mode import SIGNALS, Modem, native_form, with_modulation


class soft_demodulator(modem_blocks.ax25_receiver):
    """Takes the place of gr-satellites' demodulators, ahead of any of its deframers.

    The input is an FM receiver's audio (float), or with `iq` complex. `af_carrier_hz` is the middle
    of AFSK's tones and `deviation_hz` their distance from it; without it the signal is FSK, of any
    deviation. The output is `gain` times each symbol's log-likelihood ratio for the higher
    frequency, or for the lower if `deviation_hz` is negative, and zero between bursts.

    `modulation` may instead be "bpsk", "dbpsk", "bpsk-manchester" or "dbpsk-manchester", as IQ or
    as an SSB receiver's audio. The sign of the first and third is arbitrary.
    """

    def __init__(
        self,
        baud: float,
        sample_rate: float,
        iq: bool,
        *,
        af_carrier_hz: float = 0.0,
        deviation_hz: float = 500.0,
        offset_hz: float = 0.0,
        search_hz: float = 12e3,
        start: str | float = 0.0,
        gain: float = 1.0,
        modulation: str = "",
    ) -> None:
        tones = Modem(baud, af_carrier_hz - abs(deviation_hz), af_carrier_hz + abs(deviation_hz))
        kind, family = with_modulation(tones, modulation or ("afsk" if af_carrier_hz else "fsk"))
        settings = modem.ReceiverSettings(
            *native_form(SIGNALS[family][iq], sample_rate, kind),
            offset_hz=offset_hz,
            start=parse_time(start),
            repair=False,
            search_hz=search_hz,
            ax25=False,
            soft_gain=-gain if deviation_hz < 0 else gain,
        )
        super().__init__(settings)
