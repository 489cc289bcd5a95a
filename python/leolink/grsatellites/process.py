"""Calling gr-satellites in a process of its own, so that it changes nothing in this one."""

import atexit
import os
import pickle
import subprocess
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

from .satyaml import NOT_INSTALLED

_turn = threading.Lock()


def call(function: str, *arguments: Any) -> Any:
    """Runs a function of `worker`. Raises ValueError if that fails, or its process dies."""
    with _turn:
        worker = _worker(os.getpid())
        try:
            assert worker.stdin and worker.stdout  # noqa: PT018 (for the type checker)
            pickle.dump((function, arguments), worker.stdin)
            worker.stdin.flush()
            answer = pickle.load(worker.stdout)
        except BaseException as error:  # after which its answers would be out of step
            worker.kill()
            _end(worker)
            _worker.cache_clear()
            if not isinstance(error, OSError | EOFError | pickle.UnpicklingError):
                raise
            raise ValueError("the process of gr-satellites has died") from None
    if isinstance(answer, ValueError):
        raise answer
    return answer


@cache
def _worker(_parent: int) -> subprocess.Popen[bytes]:
    """One serves a whole process, and ends when that closes its pipe."""
    if not find_spec("satellites"):
        raise ValueError(NOT_INSTALLED)
    settings = {"GR_SATELLITES_SUBMIT_TLM": "0", "OPENBLAS_NUM_THREADS": "1"}
    worker = subprocess.Popen(
        [sys.executable, "-P", Path(__file__).with_name("worker.py")],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=subprocess.DEVNULL,
        env=os.environ | settings | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path))},
        start_new_session=True,  # Ctrl-C must leave it to finish the last burst
    )
    atexit.register(_end, worker)
    return worker


def _end(worker: subprocess.Popen[bytes]) -> None:
    with suppress(OSError, ValueError, subprocess.TimeoutExpired):
        worker.communicate(timeout=1)
