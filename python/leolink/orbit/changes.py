"""Small changes of a set of elements, and how large they are likely to be."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from ..formats.elements import Elements
from .bodies import DAY_S, Satellite

# A change has seven parts, which stay distinct in a circular orbit: the lead at the epoch in s,
# its growth in s a day, B*, inclination and node in degrees, and the eccentricity as a vector.
LEAD, GROWTH, DRAG = range(3)
STEPS = np.array([0.01, 0.01, 1e-6, 1e-4, 1e-4, 1e-6, 1e-6])  # for derivatives

_FRESH = np.array([0.15, 0.15, 3e-5, 0.003, 0.004, 6e-5, 6e-5])  # sigmas: about a kilometre
_DRAG_PART = 0.3  # of B*, which follows the weather of the upper air
_UNFITTED_DRAG = 3e-4  # where B* is 0, as in the first sets after a launch


class Quality(NamedTuple):
    """One guess at how wrong a set of elements is, with its prior probability if the set is of
    the transmitter (`own`), and if the transmitter is not in the catalogue (`other`).
    """

    sigmas: Floats
    own: float
    other: float


# From the widest to the narrowest. An unlisted object may still be beside a listed one.
QUALITIES = (
    Quality(np.array([200, 100, 2e-3, 2, 3, 5e-3, 5e-3]), 1e-5, 0.25),  # some other orbit nearby
    Quality(np.r_[300, 30, 32 * _FRESH[DRAG:]], 0.005, 0.15),  # minutes along the same track
    Quality(np.r_[40, 8, 16 * _FRESH[DRAG:]], 0.02, 0.2),  # elsewhere in the same launch
    Quality(np.r_[40, 8, 4 * _FRESH[DRAG:]], 0.005, 0.3),  # out of the same deployer
    Quality(64 * _FRESH, 0.05, 0),
    Quality(16 * _FRESH, 0.25, 0.02),  # the first days after a launch
    Quality(np.r_[5, 3, 4 * _FRESH[DRAG:]], 0.05, 0.02),  # stale only along the track
    Quality(_FRESH * [4, 8, 20, 3, 3, 3, 3], 0.15, 0.02),  # good, but for the drag
    Quality(4 * _FRESH, 0.27, 0.02),
    Quality(_FRESH, 0.2, 0.02),
)


def sigmas_of(elements: Elements, quality: Quality) -> Floats:
    sigmas = quality.sigmas.copy()
    sigmas[DRAG] = np.hypot(sigmas[DRAG], _DRAG_PART * elements.bstar or _UNFITTED_DRAG)
    return sigmas


def changed(elements: Elements, change: Floats) -> Elements:
    lead_s, growth, drag, tilt_deg, turn_deg, along, across = change.tolist()
    perigee = np.radians(elements.perigee_deg)
    vector = elements.eccentricity * np.exp(1j * perigee) + complex(along, across)
    perigee_deg = float(np.angle(vector, deg=True))
    ahead_deg = 360 * elements.revolutions_per_day * lead_s / DAY_S
    return replace(
        elements,
        inclination_deg=abs(elements.inclination_deg + tilt_deg),
        node_deg=(elements.node_deg + turn_deg) % 360,
        eccentricity=float(abs(vector)),
        perigee_deg=perigee_deg % 360,
        mean_anomaly_deg=(
            elements.mean_anomaly_deg + elements.perigee_deg + ahead_deg - perigee_deg
        )
        % 360,
        revolutions_per_day=elements.revolutions_per_day * (1 + growth / DAY_S),
        bstar=elements.bstar + drag,
    )


def neighbours(elements: Elements, change: Floats) -> list[Satellite]:
    """The changed orbit, and then that with a step in each part."""
    return [Satellite(changed(elements, change + step)) for step in (0 * STEPS, *np.diag(STEPS))]


def lead_gradient(elements: Elements, change: Floats, time_s: Floats) -> Floats:
    """How far each part of a change moves the satellite along its track, in s: (times, parts)."""
    (here, velocity), *others = (state_at(s, time_s) for s in neighbours(elements, change))
    ahead = [((there - here) * velocity).sum(-1) / (velocity**2).sum(-1) for there, _ in others]
    return np.transpose(ahead) / STEPS


def state_at(satellite: Satellite, time_s: Floats) -> tuple[Floats, Floats]:
    return satellite.state(np.floor(time_s).astype(np.int64), time_s % 1)
