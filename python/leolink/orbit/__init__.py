"""Satellites, stations, and the delay and Doppler between them."""

from ..formats.elements import Elements
from .bodies import Satellite, Station
from .catalogue import EXAMPLE_TLE, find_satellite, load_link
from .link import SPEED_OF_LIGHT, Link, Track
from .passes import Pass, find_passes

__all__ = [
    "EXAMPLE_TLE",
    "SPEED_OF_LIGHT",
    "Elements",
    "Link",
    "Pass",
    "Satellite",
    "Station",
    "Track",
    "find_passes",
    "find_satellite",
    "load_link",
]
