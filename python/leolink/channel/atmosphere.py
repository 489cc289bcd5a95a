"""Loss by gases and by rain between a station and a satellite, after ITU-R's recommendations.

Gases follow Annex 2 of P.676-12: the loss at the ground, times an equivalent height. For oxygen's
44 lines stands the closed form of P.676-10. Rain follows P.618-13, with P.838-3.
"""

import logging
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from ..orbit import Station

_HIGHEST_HZ = 50e9  # the oxygen band at 60 GHz needs the sum over its lines
_LOWEST_RAIN_GHZ = 1.0  # P.838 begins here; below it rain costs hundredths of a decibel
_EARTH_KM = 8500.0  # the effective radius, with refraction
_FLAT_ABOVE_DEG = 5.0

log = logging.getLogger(__name__)

# The lines of water vapour that count below 50 GHz, from P.676's Table 2: GHz, then b1 to b6.
_VAPOUR_LINES = (
    (22.235, 0.1079, 2.144, 26.38, 0.76, 5.087, 1.00),
    (183.310, 2.273, 0.668, 29.06, 0.77, 5.022, 0.85),
    (325.153, 1.514, 1.541, 28.23, 0.64, 4.893, 0.74),
    (380.197, 11.67, 1.048, 28.11, 0.54, 5.063, 0.89),
    (448.001, 10.41, 1.405, 25.64, 0.66, 5.028, 0.67),
    (556.936, 497.0, 0.159, 30.86, 0.69, 4.552, 1.00),
    (752.033, 243.4, 0.396, 30.86, 0.68, 4.352, 0.84),
    (1780.0, 17506, 0.952, 196.3, 2.00, 24.15, 5.00),  # stands for the continuum
)

# P.838's log k and alpha, for horizontal and vertical polarisation. Each is a sum of bells
# (height, centre, width) in log f, and a line (slope, constant).
_LOG_K = (
    (
        (-5.33980, -0.10008, 1.13098),
        (-0.35351, 1.26970, 0.45400),
        (-0.23789, 0.86036, 0.15354),
        (-0.94158, 0.64552, 0.16817),
        (-0.18961, 0.71147),
    ),
    (
        (-3.80595, 0.56934, 0.81061),
        (-3.44965, -0.22911, 0.51059),
        (-0.39902, 0.73042, 0.11899),
        (0.50167, 1.07319, 0.27195),
        (-0.16398, 0.63297),
    ),
)
_ALPHA = (
    (
        (-0.14318, 1.82442, -0.55187),
        (0.29591, 0.77564, 0.19822),
        (0.32177, 0.63773, 0.13164),
        (-5.37610, -0.96230, 1.47828),
        (16.1721, -3.29980, 3.43990),
        (0.67849, -1.95537),
    ),
    (
        (-0.07771, 2.33840, -0.76284),
        (0.56727, 0.95545, 0.54039),
        (-0.20238, 1.14520, 0.26809),
        (-48.2991, 0.791669, 0.116226),
        (48.5833, 0.791459, 0.116479),
        (-0.053739, 0.83433),
    ),
)


@dataclass(frozen=True)
class Gases:
    """The air at the station. Without a pressure, it is the standard one for that height."""

    vapour_g_per_m3: float = 7.5
    temperature_k: float = 288.15
    pressure_hpa: float | None = None

    def __post_init__(self) -> None:
        check_range("vapour_g_per_m3", self.vapour_g_per_m3, 0, 40)
        check_range("temperature_k", self.temperature_k, 220, 330)
        if self.pressure_hpa is not None:
            check_range("pressure_hpa", self.pressure_hpa, 300, 1100)

    def loss_db(self, carrier_hz: float, elevation_deg: Floats, station: Station) -> Floats:
        check_range("for loss by gases, carrier_hz", carrier_hz, 0, _HIGHEST_HZ)
        check_range("for loss by gases, the station's height_m", station.height_m, -1000, 10_000)
        f, vapour, celsius = carrier_hz / 1e9, self.vapour_g_per_m3, self.temperature_k - 273.15
        dry_hpa = self.pressure_hpa or 1013.25 * (1 - 2.2558e-5 * station.height_m) ** 5.2559
        vapour_hpa = vapour * self.temperature_k / 216.7
        p = (dry_hpa + vapour_hpa) / 1013
        t = 288 / (273 + celsius)

        band = (15.02 * f**2 - 1353 * f + 5.333e4) / (f**3 - 151.3 * f**2 + 9629 * f - 6803)
        band = 0.0114 * f / (1 + 0.14 * p**-2.6) * band if f >= 1 else 0  # it has a pole at 0.7 GHz
        oxygen_km = 6.1 * (0.7832 + 0.00709 * celsius) / (1 + 0.17 * p**-1.1) * (1 + band)
        width = 1.013 / (1 + np.exp(-8.6 * (p - 0.57)))
        peak = 1.52 * width / ((f - 22.235) ** 2 + 2.56 * width)
        vapour_km = 1.9298 - 0.04166 * celsius + 0.0517 * vapour
        vapour_km += (1.1674 - 0.00622 * celsius + 0.0063 * vapour) * peak
        oxygen_db = _oxygen_db_per_km(f, p, t) * _slant_km(oxygen_km, elevation_deg)
        vapour_db_per_km = _vapour_db_per_km(f, dry_hpa, vapour_hpa, self.temperature_k)
        return oxygen_db + vapour_db_per_km * _slant_km(vapour_km, elevation_deg)


def _oxygen_db_per_km(f: float, p: float, t: float) -> float:
    def weather(a: float, b: float, c: float, d: float) -> float:
        return p**a * t**b * np.exp(c * (1 - p) + d * (1 - t))

    below_band = (54 - f) ** (1.16 * weather(0.0717, -1.8132, 0.0156, -1.6515))
    wing = 0.62 * weather(0.3414, -6.5851, 0.2130, -8.5854)
    wing /= below_band + 0.83 * weather(0.5146, -4.6368, -0.1921, -5.7416)
    return (7.2 * t**2.8 / (f**2 + 0.34 * p**2 * t**1.6) + wing) * f**2 * p**2 * 1e-3


def _vapour_db_per_km(f: float, dry_hpa: float, vapour_hpa: float, temperature_k: float) -> float:
    centre, *b = np.transpose(_VAPOUR_LINES)
    t = 300 / temperature_k
    strength = 0.1 * b[0] * vapour_hpa * t**3.5 * np.exp(b[1] * (1 - t))
    width = 1e-4 * b[2] * (dry_hpa * t ** b[3] + b[4] * vapour_hpa * t ** b[5])
    shape = sum(width / ((centre + side * f) ** 2 + width**2) for side in (-1, 1)) * f / centre
    return 0.1820 * f * float(strength @ shape)


def _slant_km(height_km: float, elevation_deg: Floats) -> Floats:
    """The cosecant law, which near the horizon fades into P.676's law for a round Earth."""
    angle = np.radians(np.clip(elevation_deg, 1e-6, 90))
    x = np.tan(angle) * np.sqrt(_EARTH_KM / height_km)
    curved = np.sqrt(_EARTH_KM * height_km) / (0.661 * x + 0.339 * np.sqrt(x**2 + 5.51))
    flat = np.minimum(np.degrees(angle) / _FLAT_ABOVE_DEG, 1) ** 4
    return flat * height_km / np.sin(angle) + (1 - flat) * curved / np.cos(angle)


@dataclass(frozen=True)
class Rain:
    """`rate_mm_per_h` is exceeded for 0.01 % of a year at the station, and the loss for `percent`.

    `height_m` is the top of the rain above the sea. Without one, a rule of latitude gives it.
    """

    rate_mm_per_h: float
    percent: float = 0.01
    height_m: float | None = None

    def __post_init__(self) -> None:
        check_range("rate_mm_per_h", self.rate_mm_per_h, 0, 300)
        check_range("percent", self.percent, 0.001, 5)
        if self.height_m is not None:
            check_range("height_m", self.height_m, 0, 10_000)

    def loss_db(
        self, carrier_hz: float, elevation_deg: Floats, station: Station, tilt_deg: float = 45.0
    ) -> Floats:
        """`tilt_deg` is the polarisation's, from the horizontal; 45 stands for circular."""
        check_range("for loss by rain, carrier_hz", carrier_hz, 0, _HIGHEST_HZ)
        f, latitude = carrier_hz / 1e9, station.latitude_deg
        top_m = _rain_height_m(latitude) if self.height_m is None else self.height_m
        depth_km = (top_m - station.height_m) / 1e3
        elevation_deg = np.clip(elevation_deg, 0, 90)
        if depth_km <= 0 or not self.rate_mm_per_h or f < _LOWEST_RAIN_GHZ:
            return 0 * elevation_deg
        sine, cosine = np.sin(np.radians(elevation_deg)), np.cos(np.radians(elevation_deg))

        flat = (1 + cosine**2 * np.cos(np.radians(2 * tilt_deg))) / 2  # the horizontal share
        flat_k, upright_k = (
            flat * 10 ** _curve(_LOG_K[0], f),
            (1 - flat) * 10 ** _curve(_LOG_K[1], f),
        )
        alpha = (flat_k * _curve(_ALPHA[0], f) + upright_k * _curve(_ALPHA[1], f)) / (
            flat_k + upright_k
        )
        db_per_km = (flat_k + upright_k) * self.rate_mm_per_h**alpha

        curved = np.where(elevation_deg < _FLAT_ABOVE_DEG, 2 * depth_km / _EARTH_KM, 0)
        slant_km = 2 * depth_km / (np.sqrt(sine**2 + curved) + sine)
        ground_km = slant_km * cosine
        cell = 1 + 0.78 * np.sqrt(ground_km * db_per_km / f) - 0.38 * (1 - np.exp(-2 * ground_km))
        wet_km = np.minimum(slant_km / cell, depth_km / np.maximum(sine, 1e-9))
        tropical = max(36 - abs(latitude), 0)
        upright = 31 * (1 - np.exp(-elevation_deg / (1 + tropical))) * np.sqrt(wet_km * db_per_km)
        rare_db = db_per_km * wet_km / (1 + np.sqrt(sine) * (upright / f**2 - 0.45))

        beta = 0.005 * tropical + np.where(elevation_deg < 25, 1.8 - 4.25 * sine, 0)
        beta = beta * (tropical > 0) * max(1 - self.percent, 0)
        power = 0.655 + 0.033 * np.log(self.percent) - 0.045 * np.log(rare_db) - beta * sine
        return rare_db * (self.percent / 0.01) ** -power


def _curve(terms: tuple[tuple[float, ...], ...], f: float) -> float:
    *bells, (slope, constant) = terms
    x = np.log10(f)
    return sum(a * np.exp(-(((x - b) / c) ** 2)) for a, b, c in bells) + slope * x + constant


@cache
def _rain_height_m(latitude_deg: float) -> float:
    """The 0 degree isotherm by the rule of P.839-2, which later editions replaced by a map."""
    height_m = float(np.interp(latitude_deg, [-71, -21, 23, 90], [0, 5000, 5000, 0]))
    text = "the rain height is taken as %.0f m, by a rule of latitude that can be 1 km or more off"
    log.warning(text, height_m)
    return height_m
