from fractions import Fraction

from ..afsk.demodulator import demodulator_settings
from ..bindings import afsk_blocks
from ..formats.times import parse_time
from ..orbit import Link


class coherent_demodulator(afsk_blocks.coherent_demodulator):
    """The paper's Viterbi-Kalman demodulator, for continuous direct CPFSK on a known link.

    Symbol 0 must have been sent at `start`, the time of the first sample. Output 0 has a byte for
    each symbol. Outputs 1 to 4 are optional: phase in rad, Doppler in Hz, drift in Hz/s, and the
    trace of the covariance. Without a link the filter starts at rest.
    """

    def __init__(
        self,
        link: Link | None,
        carrier_hz: float,
        sample_rate: float,
        start: str | float = 0.0,
        *,
        ebn0_db: float = 8.0,
        baud: float = 1200.0,
        h: float | Fraction = Fraction(5, 6),
        drift_noise: float = 0.01,
        decision_delay: int = 25,
    ) -> None:
        path = link, carrier_hz, sample_rate, parse_time(start)
        super().__init__(demodulator_settings(*path, ebn0_db, baud, h, drift_noise, decision_delay))
