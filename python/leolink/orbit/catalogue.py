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
    time_s = parse_time(time)
    sets = _matching(read_elements(tle), str(sat).strip(), display_name(tle))
    satellite = Satellite(min(sets, key=lambda elements: abs(elements.epoch_s - time_s)))
    satellite.check_usable(time_s)
    return satellite


def load_link(
    tle: Path | str,
    sat: str | int,
    receiver: Station | Sequence[float] | str | int,
    time: str | float,
) -> Link:
    """The link from `sat` to a station (latitude, longitude, metres) or another satellite."""
    transmitter = find_satellite(tle, sat, time)
    if isinstance(receiver, str | int):
        return Link(transmitter, find_satellite(tle, receiver, time))
    if isinstance(receiver, Station):
        return Link(transmitter, receiver)
    if len(receiver) not in (2, 3):
        raise ValueError(f"a station must be (latitude, longitude[, metres]), not {receiver}")
    return Link(transmitter, Station(*receiver))


def _key(name: str) -> str:
    return re.sub(r"[\W_]", "", name.upper())


def _aliases(name: str) -> list[str]:
    return [key for part in re.split(r"[()\[\]]", name) if (key := _key(part))]


def _matching(catalogue: list[Elements], sat: str, file: str) -> list[Elements]:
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
        raise ValueError(f"{file}: {len(names)} satellites fit {sat!r}; choose one of {listed}")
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
