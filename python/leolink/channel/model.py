"""Everything that a link does to a signal, in the form that the C++ kernels take."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from ..arrays import Floats
from ..bindings import channel as native
from ..checks import check_positive, check_range, check_seed
from ..orbit import SPEED_OF_LIGHT, Link, Station
from ..orbit.link import EARTH_RADIUS_M, STENCIL, Geometry, fit_pieces
from .budget import LinkBudget
from .oscillator import Oscillator

_IONOSPHERE_M_HZ2_PER_TECU = 40.308e16  # group range = this x TEC / carrier^2
_SHELL_HEIGHT_M = 350e3


def oscillator_settings(
    oscillator: Oscillator, carrier_hz: float, offset_hz: float
) -> native.OscillatorSettings:
    check_range("carrier_hz", carrier_hz, 1, 1e12)
    phase, frequency = oscillator.bias_diffusion, oscillator.drift_diffusion
    return native.OscillatorSettings(offset_hz, phase * carrier_hz**2, frequency * carrier_hz**2)


@dataclass(frozen=True)
class ChannelModel:
    """A link and its impairments. Noise levels assume an input of unit power.

    At most one of `ebn0_db`, `cn0_dbhz` and `budget` sets the noise. The first two keep the
    signal's power constant; with a budget it is 1 at 1,000 km, straight overhead, before the
    losses by gases, rain, pointing and polarisation.
    """

    link: Link
    carrier_hz: float
    ebn0_db: float | None = None
    bit_rate: float = 1200.0
    cn0_dbhz: float | None = None
    budget: LinkBudget | None = None
    mask_deg: float | None = 0.0  # above the horizon; None lets the signal through the Earth
    spin_period_s: float = 0.0
    spin_depth_db: float = 20.0
    offset_hz: float = 0.0
    oscillator: Oscillator = field(default_factory=Oscillator)
    tec_tecu: float = 0.0  # vertical for a station, along the path between satellites

    def __post_init__(self) -> None:
        check_range("carrier_hz", self.carrier_hz, 1, 1e12)
        check_positive("bit_rate", self.bit_rate)
        check_range("tec_tecu", self.tec_tecu, 0, 1e4)
        for name, low, high in ("ebn0_db", -60, 200), ("cn0_dbhz", -60, 250), ("mask_deg", -90, 90):
            if getattr(self, name) is not None:
                check_range(name, getattr(self, name), low, high)
        if sum(level is not None for level in (self.ebn0_db, self.cn0_dbhz, self.budget)) > 1:
            raise ValueError("give at most one of ebn0_db, cn0_dbhz and budget")
        if self.budget is not None:  # so that one which does not suit the link is refused now
            self.budget.terms(self.carrier_hz, np.array(1e6), np.array(90.0), self.link.station)

    @property
    def noise_density(self) -> float:
        """N0, against the unit power of the signal."""
        if self.budget is not None:
            clear = replace(
                self.budget, gases=None, rain=None, pointing_error_deg=0, polarisation=None
            )
            reference = clear.cn0_dbhz(self.carrier_hz, np.array(1e6), np.array(90.0))
            return float(10 ** (-reference / 10))
        if self.ebn0_db is not None:
            return 10 ** (-self.ebn0_db / 10) / self.bit_rate
        return 0.0 if self.cn0_dbhz is None else 10 ** (-self.cn0_dbhz / 10)

    def settings(self, sample_rate: float, start_s: float, seed: int) -> native.ChannelSettings:
        check_seed(seed)
        return native.ChannelSettings(
            sample_rate,
            self.carrier_hz,
            start_s,
            self.noise_density,
            oscillator_settings(self.oscillator, self.carrier_hz, self.offset_hz),
            self.spin_period_s,
            self.spin_depth_db,
            seed,
        )

    def channel(self, sample_rate: float, start_s: float, seed: int = 0) -> native.Channel:
        """The channel on arrays: `push(samples)` and `finish()` return (samples, truth)."""
        return native.Channel(self.settings(sample_rate, start_s, seed), self.pieces)

    def corrector(
        self, sample_rate: float, start_s: float, correct_delay: bool = True
    ) -> native.Corrector:
        """The corrector on arrays: `push(samples)` and `finish()` return samples."""
        settings = native.CorrectorSettings(sample_rate, self.carrier_hz, start_s, correct_delay)
        return native.Corrector(settings, self.pieces)

    def pieces(self, first: int, count: int) -> Floats:
        """A row for each piece of the path, laid out as PathPiece in path.h."""
        seen = self.link.at_knots(np.arange(first + STENCIL[0], first + count + STENCIL[-1]))

        def curve(values: Floats) -> Floats:
            return fit_pieces(sliding_window_view(values, len(STENCIL)))

        def line(values: Floats) -> Floats:
            ends = values[-STENCIL[0] :][: count + 1]
            return np.column_stack([ends[:-1], np.diff(ends)])

        # The ionosphere delays the modulation, and advances the carrier by as much.
        ionosphere_s = self._ionosphere_s(seen)
        delays = curve(seen.delay_s + ionosphere_s), curve(seen.delay_s - ionosphere_s)
        return np.hstack([*delays, line(self._amplitude(seen)), line(self._clearance_deg(seen))])

    def _ionosphere_s(self, seen: Geometry) -> Floats:
        slant = np.ones_like(seen.delay_s)
        if isinstance(self.link.receiver, Station):  # through a thin shell
            shell = EARTH_RADIUS_M / (EARTH_RADIUS_M + _SHELL_HEIGHT_M)
            slant /= np.sqrt(1 - (shell * np.cos(np.radians(seen.elevation_deg))) ** 2)
        range_m = _IONOSPHERE_M_HZ2_PER_TECU * self.tec_tecu * slant / self.carrier_hz**2
        return range_m / SPEED_OF_LIGHT

    def _amplitude(self, seen: Geometry) -> Floats:
        if self.budget is None:
            return np.ones_like(seen.delay_s)
        range_m = seen.delay_s * SPEED_OF_LIGHT
        cn0_dbhz = self.budget.cn0_dbhz(
            self.carrier_hz, range_m, seen.elevation_deg, self.link.station
        )
        return np.sqrt(10 ** (cn0_dbhz / 10) * self.noise_density)

    def _clearance_deg(self, seen: Geometry) -> Floats:
        if self.mask_deg is None:
            return np.ones_like(seen.delay_s)
        return seen.elevation_deg - seen.horizon_deg - self.mask_deg
