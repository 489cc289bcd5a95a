"""Satellites, stations, and the delay and Doppler between them; and orbits from Doppler."""

from ..formats.elements import Elements, read_elements
from .bodies import Satellite, Station
from .catalogue import EXAMPLE_TLE, find_satellite, load_link
from .curves import DopplerCurve, read_curves
from .fitting import fit_orbit
from .identification import identify
from .link import SPEED_OF_LIGHT, Link, Track
from .locating import Fix, locate
from .passes import Pass, find_passes

__all__ = [
    "EXAMPLE_TLE",
    "SPEED_OF_LIGHT",
    "DopplerCurve",
    "Elements",
    "Fix",
    "Link",
    "Pass",
    "Satellite",
    "Station",
    "Track",
    "find_passes",
    "find_satellite",
    "fit_orbit",
    "identify",
    "load_link",
    "locate",
    "read_curves",
    "read_elements",
]
