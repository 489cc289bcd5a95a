"""Taking up a file of elements that changes during a long run."""

import logging
from collections.abc import Callable
from pathlib import Path

from ..formats.files import describe
from ..orbit import Link
from ..orbit.catalogue import LinkElements

log = logging.getLogger(__name__)


class ElementsWatch:
    """A download that failed half-way, or gave an error page, leaves the old elements in use."""

    def __init__(self, path: Path, read: Callable[[], LinkElements]) -> None:
        self._path, self._read = path, read
        self._seen = self._state()

    def newer_link(self, time_s: float) -> Link | None:
        if (state := self._state()) in (None, self._seen):
            return None
        self._seen = state
        try:
            link = self._read().at(time_s)
        except (OSError, ValueError) as error:
            log.warning("the old elements stay in use: %s", describe(error))
            return None
        log.info("%s has changed: its elements are taken up between passes", self._path)
        return link

    def _state(self) -> tuple[int, int] | None:
        try:
            status = self._path.stat()
        except OSError:
            return None
        return (status.st_mtime_ns, status.st_size) if self._path.is_file() else None
