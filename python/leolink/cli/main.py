"""Low-orbit satellite links: decode, emulate, predict and estimate."""

import argparse
import gc
import io
import os
import re
import signal
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, nullcontext
from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import Any, NoReturn

from .. import __version__
from ..formats.files import describe
from . import commands
from .messages import say, start_logging


class Parser(argparse.ArgumentParser):
    def __init__(self, **kwargs: Any) -> None:
        super().__init__(allow_abbrev=False, **kwargs)
        # argparse would take "-23.2,-45.9" and "-14k" for options.
        self._negative_number_matcher = re.compile(r"-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: {message} (see {self.prog} --help)\n")


def add_commands(parser: argparse.ArgumentParser, package: ModuleType, chosen: str = "") -> None:
    """Make a subcommand of each module in a package. If one is chosen, only that is imported."""
    names = [module.name for module in iter_modules(package.__path__)]
    subparsers = parser.add_subparsers(required=True, metavar="COMMAND")
    for name in [chosen] if chosen in names else names:
        module = import_module(f".{name}", package.__name__)
        text = module.__doc__ or ""
        subparser = subparsers.add_parser(name, help=text.partition("\n")[0], description=text)
        if hasattr(module, "run"):
            subparser.set_defaults(run=module.run)
        module.add_arguments(subparser)


def main(argv: Sequence[str] | None = None) -> int:
    whole_process = argv is None
    argv = sys.argv[1:] if argv is None else argv
    # The matrices here are small: a pool of BLAS threads would only burn CPU time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Standard output is for results, and GNU Radio would log there.
    os.environ.setdefault("GR_CONF_LOG_LOG_FILE", "stderr")
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    start_logging()
    parser = Parser(prog="leolink", description=__doc__)
    parser.add_argument("--version", action="version", version=f"leolink {__version__}")
    with _quiet_interrupt(), _kept_for_good() if whole_process else nullcontext():
        add_commands(parser, commands, argv[0] if argv else "")
    args = parser.parse_args(argv)
    if sys.stdout is None:
        parser.exit(1, "leolink: standard output is closed\n")
    try:
        status = args.run(args)
        sys.stdout.flush()
    except KeyboardInterrupt:
        return 130
    except BrokenPipeError:
        _drop_output()
        return 141
    except (OSError, ValueError) as error:
        say(describe(error))
        try:
            sys.stdout.flush()
        except OSError:
            _drop_output()
        return 1
    return status or 0


@contextmanager
def _quiet_interrupt() -> Iterator[None]:
    """In the middle of an import, Python's own answer to Ctrl-C is lost or ends in a traceback."""
    if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)


@contextmanager
def _kept_for_good() -> Iterator[None]:
    """Searching the imported modules for garbage takes a sixth of a short command's time."""
    gc.disable()
    yield
    gc.freeze()
    gc.enable()


def _drop_output() -> None:
    """Keep Python from failing again, noisily, as it flushes standard output at exit."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
