from fractions import Fraction

from ..afsk.demodulator import demodulator_settings
from ..bindings import afsk_blocks
from ..channel import Oscillator
from ..formats.times import parse_time
from ..orbit import Link


class coherent_demodulator(afsk_blocks.coherent_demodulator):
    """The paper's Viterbi-Kalman demodulator, for direct CPFSK on a known link.

    Symbol 0 must have been sent at `start`, the time of the first sample. Output 0 has a byte for
    each symbol. Outputs 1 to 4 are optional: phase in rad, Doppler in Hz, drift in Hz/s, and the
    trace of the covariance. Without a link the filter starts at rest.

    With `burst_symbols`, the transmitter sends that many of every `period_symbols`, and keeps its
    carrier running. The outputs then hold only those, and the port `phases` sends each burst's
    phase to `phase_stitcher`, whose ambiguity is the denominator of `h`. `oscillator` is the
    phase noise that the filter allows for.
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
        burst_symbols: int = 0,
        period_symbols: int = 0,
        oscillator: Oscillator | None = None,
    ) -> None:
        path = link, carrier_hz, sample_rate, parse_time(start)
        settings = demodulator_settings(*path, ebn0_db, baud, h, drift_noise, decision_delay)
        clocks = oscillator or Oscillator()
        noise = clocks.bias_diffusion * carrier_hz**2, clocks.drift_diffusion * carrier_hz**2
        bursts = afsk_blocks.SymbolBursts(burst_symbols, period_symbols, *noise)
        super().__init__(settings, bursts, path[-1])
