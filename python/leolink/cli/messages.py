"""What the command says on standard error."""

import logging
import sys

package_log = logging.getLogger(__name__.removesuffix(".cli.messages"))


class _Handler(logging.Handler):
    """Looks `sys.stderr` up each time, as a progress bar puts its own there."""

    def emit(self, record: logging.LogRecord) -> None:
        try:
            say(record.getMessage())
        except Exception:
            self.handleError(record)


def start_logging() -> None:
    handler = _Handler()
    handler.addFilter(logging.Filter(package_log.name))
    logging.basicConfig(handlers=[handler])
    package_log.setLevel(logging.INFO)


def say(text: str) -> None:
    """One line, whatever a file's name or content has put into it."""
    if sys.stderr:
        plain = "".join(c if c.isprintable() else f"<0x{ord(c):02x}>" for c in text)
        print(f"leolink: {plain}", file=sys.stderr, flush=True)


def counted(number: int, noun: str) -> str:
    return f"{number or 'no'} {noun}{'s' * (number != 1)}"
