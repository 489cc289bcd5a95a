"""The noise of a clock and of its two sources of time."""

import math
from dataclasses import astuple, dataclass

from ..channel.oscillator import Oscillator
from ..checks import check_positive, check_range

# The paper's diffusion coefficients are 4.47e-13 and 5.47e-14.
OCXO = Oscillator(h0=2 * 4.47e-13**2, hm2=5.47e-14**2 / (2 * math.pi**2))


@dataclass(frozen=True)
class ClockModel:
    """The noise of a clock, and of GNSS and PTP readings of its bias. The defaults are the paper's.

    Beside its white noise, GNSS may have an error that wanders: a first-order Gauss-Markov process
    of `gnss_wander_s` rms that forgets in `gnss_wander_time_s`. Three more, each of `gnss_slow_s`
    rms, last for minutes, hours and days.

    An offset is how much a source reads too high, as through a cable's delay. One of the two may
    be None, and is then learnt from the other source.
    """

    oscillator: Oscillator = OCXO
    gnss_sigma_s: float = 15e-9
    ptp_sigma_s: float = 500e-9
    gnss_wander_s: float = 0.0
    gnss_wander_time_s: float = 1000.0
    gnss_slow_s: float = 0.0
    gnss_offset_s: float | None = 0.0
    ptp_offset_s: float | None = 0.0

    def __post_init__(self) -> None:
        check_range("gnss_sigma_s", self.gnss_sigma_s, 1e-13, 1)
        check_range("ptp_sigma_s", self.ptp_sigma_s, 1e-13, 1)
        check_range("gnss_wander_s", self.gnss_wander_s, 0, 1)
        check_positive("gnss_wander_time_s", self.gnss_wander_time_s)
        check_range("gnss_slow_s", self.gnss_slow_s, 0, 1)
        check_range("gnss_offset_s", self.gnss_offset_s or 0)
        check_range("ptp_offset_s", self.ptp_offset_s or 0)
        if self.gnss_offset_s is None and self.ptp_offset_s is None:
            raise ValueError("only one source's offset can be learnt: the other gives the time")


def is_the_papers(model: ClockModel) -> bool:
    """Are the noise levels the defaults, to the four digits that Companion shows?"""
    ours, papers = ((*fields[0], *fields[1:6]) for fields in map(astuple, (model, ClockModel())))
    return all(math.isclose(a, b, rel_tol=2e-4) for a, b in zip(ours, papers, strict=True))
