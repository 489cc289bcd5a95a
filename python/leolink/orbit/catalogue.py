"""Picking satellites out of a file of elements."""

import difflib
import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path

from ..formats.elements import Elements, parse_number, read_elements
from ..formats.files import display_name
from ..formats.times import parse_time
from .bodies import Satellite, Station
from .link import Link

# Two made-up satellites. LEOSAT-1 passes high over 48 N, 11 E from 2026-01-01T12:00:00.
EXAMPLE_TLE = Path(__file__).with_name("example.tle")


def find_satellite(tle: Path | str, sat: str | int, time: str | float) -> Satellite:
    """The satellite of that name or number, with its set of elements nearest to `time`.

    Case and punctuation do not matter, and either part of "NAME (ALIAS)" will do. `sat` may be
    empty where the file has only one satellite.
    """
    return _nearest_in_time(matching(read_elements(tle), sat, display_name(tle)), time)


def load_link(
    tle: Path | str,
    sat: str | int,
    receiver: Station | Sequence[float] | str | int,
    time: str | float,
) -> Link:
    """The link from `sat` to a station (latitude, longitude, metres) or another satellite."""
    return LinkElements(tle, sat, receiver).at(time)


class LinkElements:
    """Every set in a file for the two ends of a link, from which a link at any time can be made."""

    def __init__(
        self, tle: Path | str, sat: str | int, receiver: Station | Sequence[float] | str | int
    ) -> None:
        self.arguments = tle, sat, receiver  # with which the file can be read again
        catalogue, file = read_elements(tle), display_name(tle)
        self._transmitter = matching(catalogue, sat, file)
        self._receiver: Station | list[Elements]
        if isinstance(receiver, str | int):
            self._receiver = matching(catalogue, receiver, file)
        elif isinstance(receiver, Station):
            self._receiver = receiver
        elif len(receiver) in (2, 3):
            self._receiver = Station(*receiver)
        else:
            raise ValueError(f"a station must be (latitude, longitude[, metres]), not {receiver}")

    def at(self, time: str | float) -> Link:
        transmitter, end = _nearest_in_time(self._transmitter, time), self._receiver
        return Link(transmitter, end if isinstance(end, Station) else _nearest_in_time(end, time))


def _nearest_in_time(sets: list[Elements], time: str | float) -> Satellite:
    time_s = parse_time(time)
    satellite = Satellite(min(sets, key=lambda elements: abs(elements.epoch_s - time_s)))
    satellite.check_usable(time_s)
    return satellite


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())


def _aliases(name: str) -> list[str]:
    return [key for part in re.split(r"[()\[\]]", name) if (key := _key(part))]


def matching(catalogue: list[Elements], sat: str | int, file: str) -> list[Elements]:
    sat = str(sat).strip()
    found = [] if sat else catalogue
    with suppress(ValueError):
        number = parse_number(sat)
        found = [e for e in catalogue if e.number == number]
    key = _key(sat)
    found = found or [e for e in catalogue if key == _key(e.name)]
    found = found or [e for e in catalogue if key in _aliases(e.name)]
    if not found:
        raise ValueError(f"{file} has no satellite {sat!r}; nearest: {_nearest(catalogue, key)}")
    names = {e.number: f"{e.name} ({e.number})" for e in found}
    if len(names) > 1:
        listed = ", ".join(list(names.values())[:5]) + (", ..." if len(names) > 5 else "")
        how = f"fit {sat!r}" if sat else "are in it"
        raise ValueError(f"{file}: {len(names)} satellites {how}; choose one of {listed}")
    return [e for e in catalogue if e.number in names]


def _nearest(catalogue: list[Elements], key: str) -> str:
    labels = {
        alias: f"{e.name} ({e.number})"
        for e in catalogue
        for alias in (*_aliases(e.name), str(e.number))
    }
    close = [alias for alias in labels if key in alias][:3]
    close += difflib.get_close_matches(key, labels, n=3, cutoff=0)
    return ", ".join(list(dict.fromkeys(labels[alias] for alias in close))[:3])
