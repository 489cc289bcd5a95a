"""Setting up the paper's demodulator."""

from fractions import Fraction

from ..bindings import afsk as native
from ..checks import check_range
from ..orbit import Link

_LARGEST_DENOMINATOR = 256


def demodulator_settings(
    link: Link | None,
    carrier_hz: float,
    sample_rate: float,
    start_s: float,
    ebn0_db: float,
    baud: float = 1200.0,
    h: float | Fraction = Fraction(5, 6),
    drift_noise: float = 0.01,
    decision_delay: int = 25,
) -> native.DemodulatorSettings:
    """The filter starts from the link at `start_s`, or at rest where there is no link."""
    check_range("h", float(h), 0.05, 4)
    ratio = Fraction(h).limit_denominator(_LARGEST_DENOMINATOR)
    if abs(float(ratio) - float(h)) > 1e-9:
        raise ValueError(f"h must be p / q with q up to {_LARGEST_DENOMINATOR}, not {h}")
    path = 0.0, 0.0, 0.0
    if link is not None:
        track = link.track(start_s)
        doppler_hz, drift = track.doppler_hz(carrier_hz), track.doppler_rate_hz_per_s(carrier_hz)
        path = track.delay_s[0], doppler_hz[0], drift[0]
    return native.DemodulatorSettings(
        *(sample_rate, carrier_hz, baud, ratio.numerator, ratio.denominator, ebn0_db),
        *path,
        *(drift_noise, decision_delay),
    )
