"""Keeping a channel's orbit up to date during a long run."""

from __future__ import annotations

import logging
import math
from pathlib import Path

from ..decoding.decoder import Decoder
from ..formats.files import describe
from ..orbit import Link
from ..orbit.catalogue import LinkElements
from .status import announce_pass

_PERIOD_S = 60.0
_LONGEST_PASS_S = 3600.0  # new elements do not wait for the end of a longer one

log = logging.getLogger(__name__)


class ElementsWatch:
    """Announces each pass, and between passes takes up a file of elements that has changed.

    A download that failed half-way, or gave an error page, leaves the old elements in use.
    """

    def __init__(self, decoder: Decoder, told: Link | LinkElements) -> None:
        self._decoder = decoder
        self._elements = told if isinstance(told, LinkElements) else None
        self._seen = self._state()
        self._next_link: Link | None = None
        self._announce_s = self._due_s = -math.inf

    def mind(self, now_s: float) -> None:
        link = self._decoder.link
        if link and now_s >= self._due_s:
            self._due_s = now_s + _PERIOD_S
            self._next_link = self._newer_link(now_s) or self._next_link
            seen = link.geometry(now_s)
            hidden = seen.elevation_deg[0] < seen.horizon_deg[0]
            if hidden or (self._next_link and self._announce_s > now_s + _LONGEST_PASS_S):
                self._announce_s = -math.inf if self._next_link else self._announce_s
                link, self._next_link = self._next_link or link, None
                self._decoder.follow(link)  # which also takes up the drift of the sample clock
        if link and now_s >= self._announce_s:
            self._announce_s = announce_pass(link, now_s)

    def _newer_link(self, time_s: float) -> Link | None:
        if not self._elements or (state := self._state()) in (None, self._seen):
            return None
        self._seen = state
        try:
            link = LinkElements(*self._elements.arguments).at(time_s)
        except (OSError, ValueError) as error:
            log.warning("the old elements stay in use: %s", describe(error))
            return None
        log.info(
            "%s has changed: its elements are taken up between passes", self._elements.arguments[0]
        )
        return link

    def _state(self) -> tuple[int, int] | None:
        if not self._elements:
            return None
        path = Path(self._elements.arguments[0])
        try:
            status = path.stat()
        except OSError:
            return None
        return (status.st_mtime_ns, status.st_size) if path.is_file() else None
