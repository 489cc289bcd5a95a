"""How early or late a satellite runs against its elements, from the Doppler of one pass."""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..arrays import Floats
from .arcs import Arcs, Site
from .bodies import Satellite, Station
from .least_squares import DOUBTFUL, Linear, solve, whitener, without_orbit
from .scatter import NormalPoints, normal_points
from .transmitter import CLOCK, Transmitter

_STEP_S = 4.0  # between the leads that are tried; a straight line serves in between
_LEADS_S = np.arange(-720, 721, _STEP_S)
_USUAL_LEAD_S = 5.0  # the scale of a Cauchy prior
_LOG_PRIORS = np.log(_STEP_S / np.pi / _USUAL_LEAD_S / (1 + (_LEADS_S / _USUAL_LEAD_S) ** 2))
# Sigmas of the lead within its step (s), of half the error of the squared distance of closest
# approach (m^2), and of the transmitter's offset (m/s).
_SIGMAS = np.array([0.6 * _STEP_S, 1e6 * 1e4, 2e4])


class Lead(NamedTuple):
    """Positive if the satellite comes earlier than its elements say."""

    lead_s: float
    sigma_s: float
    fits: bool  # whether the elements, moved by that much, explain the curve


def moved(satellite: Satellite, lead_s: float) -> Satellite:
    """A satellite that is where this one will be `lead_s` later."""
    return Satellite(replace(satellite.elements, epoch_s=satellite.elements.epoch_s - lead_s))


def find_lead(
    satellite: Satellite, stations: Sequence[Station], time_s: Floats, rate_mps: Floats
) -> Lead:
    """`rate_mps` is the Doppler as a range rate, with any offset; for an echo, the sum over two
    stations. Each lead is weighed by its likelihood, with all else integrated out.
    """
    order = np.argsort(time_s)
    points = normal_points(time_s[order], rate_mps[order])
    leads, transmitter = _Leads(satellite, stations, points), Transmitter([points])
    if not np.isfinite(leads.rates_mps).all():
        return Lead(0.0, np.inf, False)
    best = leads.weigh(transmitter)[2]
    rates, slopes = leads.rates_mps[best], leads.slopes[best, :, :2]
    solution = solve(
        transmitter,
        lambda values: [Linear(rates + slopes @ values, slopes, np.arange(2))],
        _SIGMAS[:2],
        np.zeros(2),
    )
    odds = solution.log_evidence + _LOG_PRIORS[best] - without_orbit([points]).log_evidence
    return Lead(*leads.weigh(transmitter)[:2], bool(odds > DOUBTFUL))


def rough_lead(
    satellite: Satellite, stations: Sequence[Station], points: NormalPoints
) -> tuple[float, float]:
    """The lead and its sigma, for a transmitter of the usual levels."""
    leads = _Leads(satellite, stations, points)
    if not np.isfinite(leads.rates_mps).all():
        return 0.0, np.inf
    return leads.weigh(Transmitter([points]))[:2]


class _Leads:
    def __init__(
        self, satellite: Satellite, stations: Sequence[Station], points: NormalPoints
    ) -> None:
        time_s = points.time_s
        arc = Arcs([satellite], time_s[0] + _LEADS_S[0], time_s[-1] + _LEADS_S[-1])
        sights = [arc.seen(Site.of(s, time_s), time_s + _LEADS_S[:, None]) for s in stations]
        self.rates_mps = np.sum([sight.rate_mps[0] for sight in sights], axis=0)  # (leads, points)
        by_miss = np.sum([sight.rate_mps[0] / sight.range_m[0] ** 2 for sight in sights], axis=0)
        columns = np.gradient(self.rates_mps, _STEP_S, axis=0), by_miss, np.ones_like(by_miss)
        self.slopes = np.stack(columns, axis=-1)

    def weigh(self, transmitter: Transmitter) -> tuple[float, float, int]:
        """The mean lead, its sigma, and the index of the likeliest."""
        white = whitener(transmitter.columns(0, 0.0))
        left = transmitter.passes[0].rate_mps - self.rates_mps
        left = (left - np.median(left, axis=1, keepdims=True)) @ white.T
        design = white @ self.slopes * _SIGMAS
        covariance = np.linalg.inv(design.swapaxes(1, 2) @ design + np.eye(len(_SIGMAS)))
        values = np.einsum("kij,kj->ki", covariance, np.einsum("kni,kn->ki", design, left))
        left -= np.einsum("kni,ki->kn", design, values)
        cost = (left**2).sum(axis=1) + (values**2).sum(axis=1) - np.linalg.slogdet(covariance)[1]
        merits = _LOG_PRIORS - cost / 2
        weights, leads_s = np.exp(merits - merits.max()), _LEADS_S + _SIGMAS[0] * values[:, 0]
        lead_s = float(np.average(leads_s, weights=weights))
        squares = _SIGMAS[0] ** 2 * covariance[:, 0, 0] + (leads_s - lead_s) ** 2
        squares += transmitter.levels[0, CLOCK] ** 2  # one pass cannot tell this from a lead
        return lead_s, float(np.sqrt(np.average(squares, weights=weights))), int(merits.argmax())
