"""Keeps a ground link's prediction in step with a satellite that runs early or late."""

from collections import deque
from math import inf, isfinite, nan

import numpy as np

from ..bindings.tracker import LONGEST_GAP_S, USUAL_LEAD_S
from ..orbit import Link, Station
from ..orbit.lead import Lead, find_lead, moved
from .prediction import predict

_FEWEST_POINTS = 4
_POINTS_APART_S = 1.0
# The lead is fitted again once the pass has grown by this part, within these bounds.
_GROWTH, _SOONEST_S, _LATEST_S = 0.15, 10.0, 60.0
_USEFUL_SIGMA_S = 20.0  # a lead that is known less well is not acted on, or reported
_SURE_SIGMAS = 3.0


class Follower:
    """The filter can fit a lead of a few seconds. For more, the elements are moved."""

    def __init__(self, link: Link, station: Station) -> None:
        self._satellite, self._station = link.transmitter, station
        self._link, self._moved_s = link, 0.0
        self._points: deque[tuple[float, float]] = deque()
        self._due_s = -inf
        self._verdict = nan, nan, 0.0

    def lead(self) -> Lead | None:
        """From the points of the present pass. None if they say nothing."""
        if len(self._points) < _FEWEST_POINTS:
            return None
        lead = find_lead(self._satellite, [self._station], *np.transpose(self._points))
        return lead if lead.sigma_s < _USEFUL_SIGMA_S or not lead.fits else None

    def take(self, time_s: float, rate_mps: float) -> tuple[float, ...]:
        """The fields of the kernel's Epoch from `prediction` on, by the earlier points alone."""
        points, moved_sigma_s = self._points, nan
        if points and abs(time_s - points[-1][0]) > LONGEST_GAP_S:
            points.clear()
            self._due_s, self._verdict = -inf, (nan, nan, 0.0)
        if len(points) >= _FEWEST_POINTS and time_s >= self._due_s:
            wait_s = _GROWTH * (time_s - points[0][0])
            self._due_s = time_s + min(max(wait_s, _SOONEST_S), _LATEST_S)
            moved_sigma_s = self._refit()
        if isfinite(rate_mps) and not (points and abs(time_s - points[-1][0]) < _POINTS_APART_S):
            points.append((time_s, rate_mps))
            while abs(time_s - points[0][0]) > LONGEST_GAP_S or len(points) > LONGEST_GAP_S:
                points.popleft()
        return (*predict(self._link, time_s), moved_sigma_s, *self._verdict)

    def _refit(self) -> float:
        """The sigma of the lead that is left if the elements have been moved, and otherwise NaN."""
        lead = self.lead()
        if lead is None or not lead.fits:
            self._verdict = nan, nan, float(lead is not None)
            return nan
        self._verdict = lead.lead_s, lead.sigma_s, 0.0
        if abs(lead.lead_s - self._moved_s) < max(USUAL_LEAD_S, _SURE_SIGMAS * lead.sigma_s):
            return nan
        self._link = Link(moved(self._satellite, lead.lead_s), self._station)
        self._moved_s = lead.lead_s
        return 2 * lead.sigma_s  # the filter should be free to overrule the fit
