"""Passes heard at an unknown place: their normal points, and where each satellite was then."""

import logging
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.elements import Elements, read_elements
from ..formats.files import display_name
from ..formats.measurements import ECHO, FIRST_DATE_S, PHASE, STATE
from ..formats.times import format_time
from .arcs import EARTH_RATE, Site
from .bodies import Satellite, Station
from .catalogue import matching
from .changes import QUALITIES, STEPS, neighbours, sigmas_of, state_at
from .curves import as_rate_mps, check_dated, cut_into_passes, read_links
from .scatter import NormalPoints, normal_points

# After the time, the frequency and its sigma. The rest of what `stitch` prints is not used.
_COLUMNS = (PHASE, "arc", "wild", *STATE)
_STITCHED = (
    *("burst", "sigma_cycles", "slip_probability"),
    *("filtered_phase_cycles", "filtered_frequency_hz", "filtered_sigma_cycles"),
)
_TIME, _HZ, _SIGMA, _PHASE, _ARC, _WILD = range(6)
_POSITION, _VELOCITY = slice(6, 9), slice(9, 12)

_PHASES_APART_S, _LONGEST_SPAN_S = 0.5, 60.0  # of the two phases that make one reading
_LONE_SPAN_S = 0.01  # what a frequency counts for, among phases
_ONE_CHANNEL = 2e-4  # passes whose frequencies differ by less share a rest frequency
_TABLE_ERROR = 5e-6  # of the radius, along, across and up: 35 m, until the data show otherwise
_EARTH_M3_PER_S2 = 3.986004418e14
_ORBIT_RADII_M, _FASTEST_MPS = (6.45e6, 5e7), 11e3
_TIME_UNITS = {60: "minutes", 3600: "hours", 1e-3: "milliseconds"}

log = logging.getLogger(__name__)


class Sighting(NamedTuple):
    name: str
    points: NormalPoints
    position_m: Floats  # Earth-fixed, at each point
    velocity_mps: Floats
    errors: Floats  # one sigma of each way in which both may be wrong: (ways, 2, points, 3)
    reference_hz: float
    elements: Elements | None  # None if a table gave the positions, as they were on sending

    def __str__(self) -> str:
        first_s = self.points.time_s[0]
        return f"{format_time(first_s) if first_s > FIRST_DATE_S else f'{first_s:g} s'} {self.name}"


def acceleration_mps2(position_m: Floats, velocity_mps: Floats) -> Floats:
    """In the turning frame, and without the Earth's flattening."""
    spin, radius_m = [0, 0, EARTH_RATE], np.linalg.norm(position_m, axis=-1, keepdims=True)
    turning = np.cross(spin, 2 * velocity_mps + np.cross(spin, position_m))
    return -_EARTH_M3_PER_S2 * position_m / radius_m**3 - turning


def earth_fixed(satellites: Sequence[Satellite], time_s: Floats) -> Floats:
    """Positions and velocities: (satellites, 2, times, 3)."""
    greenwich, north = Site.of(Station(0, 0), time_s).up, np.array([0, 0, 1.0])
    axes = np.stack(np.broadcast_arrays(greenwich, np.cross(north, greenwich), north), axis=1)
    states = np.einsum("tij,sptj->spti", axes, [state_at(one, time_s) for one in satellites])
    states[:, 1] -= EARTH_RATE * np.cross(north, states[:, 0])
    return states


def read_sightings(
    paths: Iterable[Path | str] | Path | str,
    tle: Path | str | None,
    sat: str | int,
    carrier_hz: float | None,
    start_s: float,
) -> list[Sighting]:
    catalogue = read_elements(tle) if tle else []
    links: dict[tuple[str, tuple[Elements, ...]], list[Floats]] = defaultdict(list)
    alone, sites = len({elements.number for elements in catalogue}) == 1, set()
    for file, link, place, rows in read_links(paths, carrier_hz, start_s, (*_COLUMNS, *_STITCHED)):
        if np.isfinite(rows[:, _PHASE]).any() and not carrier_hz:
            raise ValueError(f"{place}: phases need --carrier")
        if np.isfinite(rows[:, _POSITION]).any():
            links[link and f"link {link}", ()].append(_checked(rows, place))
            continue
        if not tle:
            raise ValueError(f"{place}: give --tle, or the satellite's {', '.join(STATE)}")
        check_dated(rows, place)
        if file.is_strf:
            sites.add(link)
            if ECHO in link:
                raise ValueError(f"{place}: these are echoes of a radar, which cannot be used")
            if len(sites) > 1:
                raise ValueError(f"{place}: this is a second site, and only one can be located")
        names = [link] * bool(link and not file.is_strf) + [Path(file.name).stem]
        sets = _first_named(catalogue, [sat] if sat or alone else names, display_name(tle), place)
        links[f"site {link}" if file.is_strf else link and f"link {link}", tuple(sets)].append(rows)

    tables = {key: np.vstack(parts) for key, parts in links.items()}
    _count_in_seconds([rows for (_, own_sets), rows in tables.items() if not own_sets])
    sightings: list[Sighting] = []
    for (name, own_sets), table in tables.items():
        satellites = list(map(Satellite, own_sets))
        for rows in cut_into_passes(table):
            if len(readings := np.vstack([np.zeros((0, 4)), *_readings(rows, carrier_hz or 0)])):
                known_hz = [one.reference_hz for one in sightings]
                sightings.append(_sighting(name, rows, readings, satellites, known_hz))
    return sorted(sightings, key=lambda one: one.points.time_s[0])


def _first_named(
    catalogue: list[Elements], names: Sequence[str | int], tle: str, place: str
) -> list[Elements]:
    errors = []
    for name in names:
        try:
            return matching(catalogue, name, tle)
        except ValueError as error:
            errors.append(error)
    raise ValueError(f"{place}: name the satellite by link or --sat: {errors[0]}")


def _checked(rows: Floats, place: str) -> Floats:
    """The rows with a whole state. That must be an orbit's."""
    known = np.isfinite(rows[:, _POSITION.start : _VELOCITY.stop])
    if not len(rows := rows[known.all(axis=1)]):
        raise ValueError(f"{place}: the satellite's state lacks {STATE[known[0].argmin()]}")
    radii_m, speeds = (np.linalg.norm(rows[:, part], axis=1) for part in (_POSITION, _VELOCITY))
    low_m, high_m = _ORBIT_RADII_M
    if radii_m.min() < low_m or radii_m.max() > high_m:
        raise ValueError(f"{place}: the positions are not an orbit's, in metres")
    if speeds.max() > _FASTEST_MPS or (speeds[radii_m < 2 * low_m] < _FASTEST_MPS / 10).any():
        raise ValueError(f"{place}: the velocities are not an orbit's, in m/s")
    return rows


def _count_in_seconds(tables: list[Floats]) -> None:
    """Positions and velocities show the unit of their times, whatever the heading says."""
    ratios = []
    for rows in tables:
        steps = np.diff(rows, axis=0)
        flown_s = np.linalg.norm(steps[:, _POSITION], axis=1) / np.linalg.norm(
            rows[1:, _VELOCITY], axis=1
        )
        usable = (steps[:, _TIME] != 0) & (flown_s > 0) & (flown_s < _LONGEST_SPAN_S)
        ratios.append(flown_s[usable] / abs(steps[usable, _TIME]))
    if len(found := np.concatenate([[], *ratios])) and abs((ratio := np.median(found)) - 1) > 0.2:
        unit = min(_TIME_UNITS, key=lambda unit: abs(ratio / unit - 1))
        if abs(ratio / unit - 1) > 0.05:
            raise ValueError(f"the positions move {ratio:.3g} times as fast as the velocities say")
        log.warning("the positions show that the times are %s, not seconds", _TIME_UNITS[unit])
        for rows in tables:
            rows[:, _TIME] *= unit


def _readings(rows: Floats, carrier_hz: float) -> Iterator[Floats]:
    """Rows of time, frequency, sigma and span. Differences of phases lose each arc's constant."""
    rows = rows[rows[:, _WILD] != 1]
    used, arcs = np.zeros(len(rows), bool), np.nan_to_num(rows[:, _ARC])
    phased = np.flatnonzero(np.isfinite(rows[:, _PHASE]))
    for own in np.split(phased, 1 + np.flatnonzero(np.diff(arcs[phased]))):
        if len(own) > 1:
            _, firsts = np.unique(rows[own, _TIME] // _PHASES_APART_S, return_index=True)
            time_s, cycles = rows[np.append(own[firsts], own[-1])][:, [_TIME, _PHASE]].T
            span_s = np.diff(time_s)
            good = (span_s > 0) & (span_s < _LONGEST_SPAN_S)
            time_s, span_s, cycles = time_s[1:][good], span_s[good], np.diff(cycles)[good]
            # A clock's white frequency noise falls with the root of the span.
            yield np.c_[time_s - span_s / 2, carrier_hz + cycles / span_s, span_s**-0.5, span_s]
            used[own] = True
    rest = rows[~used & np.isfinite(rows[:, _HZ])]
    rest[:, _SIGMA] = _LONE_SPAN_S**-0.5 if used.any() else rest[:, _SIGMA]
    yield np.c_[rest[:, :_PHASE], np.zeros(len(rest))]


def _sighting(
    name: str, rows: Floats, readings: Floats, sets: list[Satellite], known_hz: list[float]
) -> Sighting:
    time_s, hz, sigmas, span_s = readings[np.argsort(readings[:, 0])].T
    middle_hz = float(np.median(hz))
    reference_hz = next((f for f in known_hz if abs(f / middle_hz - 1) < _ONE_CHANNEL), middle_hz)
    points = normal_points(time_s, as_rate_mps(hz / reference_hz), sigmas, span_s)
    time_s = points.time_s
    if not sets:
        nearest = rows[np.rint(np.interp(time_s, rows[:, _TIME], np.arange(len(rows)))).astype(int)]
        position, velocity = nearest[:, _POSITION], nearest[:, _VELOCITY]
        dt_s = (time_s - nearest[:, _TIME])[:, None]
        gained = acceleration_mps2(position, velocity) * dt_s
        position = position + (velocity + gained / 2) * dt_s
        state = np.array([position, velocity + gained])
        normal = np.cross(*state)
        normal /= np.linalg.norm(normal, axis=1, keepdims=True)
        across = np.array([normal * np.linalg.norm(position, axis=1, keepdims=True), 0 * normal])
        errors = _TABLE_ERROR * np.array([np.cross(normal, state), across, state])
        return Sighting(name, points, state[0], state[1], errors, reference_hz, None)

    satellite = min(sets, key=lambda one: abs(one.elements.epoch_s - time_s[0]))
    satellite.check_usable(time_s[0])
    elements = satellite.elements
    state, *others = earth_fixed(neighbours(elements, 0 * STEPS), time_s)
    errors = (others - state) * (sigmas_of(elements, QUALITIES[-1]) / STEPS)[:, None, None, None]
    return Sighting(str(satellite), points, state[0], state[1], errors, reference_hz, elements)
