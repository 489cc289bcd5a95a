"""Which station made a measurement."""

import logging
from collections.abc import Sequence
from pathlib import Path

from ..formats.files import display_name
from ..formats.measurements import ECHO
from ..formats.sites import read_sites
from .bodies import Station

log = logging.getLogger(__name__)


class Sites:
    """From strf's sites.txt by number, or one `station` for what names no site in it."""

    def __init__(
        self, path: Path | str | None = None, station: Station | Sequence[float] | None = None
    ) -> None:
        if path is None and station is None:
            raise ValueError("an orbit needs --station or --sites")
        self._name, self._known = display_name(path or ""), read_sites(path) if path else {}
        self._station = Station(*station) if isinstance(station, Sequence) else station
        self._assumed: set[str] = set()

    def of(self, link: str, numbered: bool) -> list[Station]:
        """The receiver, and for an echo the radar too. `numbered` says that links are sites."""
        own, _, radar = link.partition(ECHO) if numbered or self._known else ("", "", "")
        return [self._find(own, self._station, numbered)] + [self._find(r) for r in [radar] if r]

    def _find(self, site: str, otherwise: Station | None = None, warn: bool = False) -> Station:
        if site.isdecimal() and int(site) in self._known:
            return Station(*self._known[int(site)])
        if otherwise is None:
            if not self._known:
                raise ValueError(f"these are echoes of a radar at site {site}: give --sites")
            if not site:
                raise ValueError("there is no site number: give --station")
            raise ValueError(f"site {site} is not in {self._name}")
        if warn and site not in self._assumed and len(self._assumed) < 2:
            self._assumed.add(site)
            if len(self._assumed) == 2:
                log.warning(
                    "sites %s and %s are both taken to be at --station, so the results for one of "
                    "them are wrong: give their places with --sites",
                    *sorted(self._assumed),
                )
        return otherwise
