import logging
import sys
from collections.abc import Sequence
from contextlib import ExitStack
from pathlib import Path

from ..checks import check_choice
from ..formats.files import create_text
from ..formats.table import TableWriter, plain_text
from ._messages import Record, RecordBlock, as_keys, flat_rows

log = logging.getLogger(__name__)


class estimate_printer(RecordBlock):
    """Writes the dictionaries on the port `in` as lines of "text", or as "csv".

    Without `keys` it writes all, and as CSV those of the first message. Without a `path` they go
    to standard output. A message with vectors gives a line for each of their elements.
    """

    def __init__(
        self, keys: str | Sequence[str] = (), style: str = "text", path: Path | str = ""
    ) -> None:
        check_choice("style", style, ("text", "csv"))
        if path and not Path(path).parent.is_dir():
            raise ValueError(f"path must be in a folder that exists, not {path}")
        super().__init__("estimate_printer", "in")
        self._keys, self._as_csv, self._path = as_keys(keys), style == "csv", path
        self._open = ExitStack()
        self._columns: list[str] = []
        self._known: set[str] = set()

    def take(self, record: Record) -> None:
        for row in flat_rows(record):
            if not self._known:
                self._begin(row)
            if self._as_csv:
                self._writer.write({key: row.get(key, "") for key in self._columns})
                self._warn_of(row.keys() - self._known, "came too late to get a column: give keys")
            else:
                cells = (f"{k}={_short(k, row[k])}" for k in self._keys or row if k in row)
                self._file.write(plain_text(" ".join(cells)) + "\n")  # whole, beside other writers
            self._file.flush()

    def _begin(self, row: Record) -> None:
        self._file = self._open.enter_context(create_text(self._path)) if self._path else sys.stdout
        self._columns = self._keys or list(row)
        self._known = set(row)
        self._warn_of(set(self._keys) - row.keys(), f"is not among {', '.join(row)}")
        if self._as_csv:
            self._writer = TableWriter(self._file, self._columns)

    def _warn_of(self, keys: set[str], text: str) -> None:
        for key in sorted(keys.intersection(self._keys or keys)):
            log.warning("estimate_printer: %s %s", key, text)
        self._known |= keys

    def finish(self) -> None:
        self._known = set()
        self._open.close()


def _short(key: str, value: object) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.3f}" if key == "time_s" else f"{value:.7g}"
