"""Running independent tasks side by side, with a progress bar."""

import argparse
import logging
import os
import signal
import sys
import threading
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import partial
from typing import TypeVar

from ..checks import check_range
from .messages import package_log

Task = TypeVar("Task")
Result = TypeVar("Result")

log = logging.getLogger(__name__)


def add_worker_options(parser: argparse.ArgumentParser, default_jobs: int) -> None:
    parser.add_argument(
        "--jobs", type=int, default=default_jobs, metavar="N", help="processes to work in"
    )
    parser.add_argument("--scheduler", metavar="ADDRESS", help="work on this Dask cluster instead")


def run_tasks(
    args: argparse.Namespace, work: Callable[[Task], Result], tasks: Sequence[Task], title: str
) -> Iterator[Result]:
    """Each task's result, in the tasks' order."""
    check_range("--jobs", args.jobs, 1, 1024)
    if args.scheduler:
        results = _relayed(_on_cluster(partial(_with_messages, work), tasks, args.scheduler))
    elif args.jobs > 1:
        results = _relayed(_in_processes(partial(_with_messages, work), tasks, args.jobs))
    else:
        results = (work(task) for task in tasks)
    if len(tasks) == 1 or not os.isatty(2):
        yield from results
        return

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True, soft_wrap=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(results, len(tasks), description=title)


class _Keeper(logging.Handler):
    """In a worker, keeps what each thread logs, to be sent home with its result."""

    def __init__(self) -> None:
        super().__init__()
        self.messages: dict[int | None, list[str]] = defaultdict(list)

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.thread].append(record.getMessage())


_keeper = _Keeper()


def _with_messages(work: Callable[[Task], Result], task: Task) -> tuple[Result, list[str]]:
    package_log.addHandler(_keeper)
    package_log.setLevel(logging.INFO)
    package_log.propagate = False
    return work(task), _keeper.messages.pop(threading.get_ident(), [])


def _relayed(results: Iterable[tuple[Result, list[str]]]) -> Iterator[Result]:
    for result, messages in results:
        for message in messages:
            log.info("%s", message)
        yield result


def _in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Iterator[Result]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor
    from multiprocessing import active_children

    with ProcessPoolExecutor(max(1, min(jobs, len(tasks))), initializer=_end_with_parent) as pool:
        try:
            # Not `pool.map`: what that cancels on its way out, a broken pool trips over.
            futures = [pool.submit(work, task) for task in tasks][::-1]
            while futures:
                yield futures.pop().result()
        except BrokenExecutor:
            raise ValueError("a worker process was killed, perhaps for want of memory") from None
        except BaseException:
            for worker in active_children():  # or the tasks in hand would be waited for
                worker.kill()
            raise


def _end_with_parent() -> None:
    """A worker would otherwise outlive a parent that is killed, and hold its output open."""
    from multiprocessing import parent_process

    def watch() -> None:
        if parent := parent_process():
            parent.join()
            os._exit(1)

    signal.signal(signal.SIGINT, signal.SIG_DFL)
    threading.Thread(target=watch, daemon=True).start()


def _on_cluster(
    work: Callable[[Task], Result], tasks: Sequence[Task], address: str
) -> Iterator[Result]:
    """Tasks only return results, so one that the cluster runs again is not counted twice."""
    from concurrent.futures import CancelledError

    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask: install python3-distributed") from None

    for name in "distributed", "distributed.client":  # they log tracebacks of what they then raise
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    with Client(address, timeout=10) as client:
        idle = not client.nthreads()
        futures = [client.submit(work, task, pure=False) for task in tasks][::-1]
        if idle:
            log.warning("the cluster at %s has no workers yet: waiting for one", address)
        try:
            while futures:
                yield futures.pop().result()
        except KilledWorker as error:
            raise ValueError(f"the cluster at {address} gave up: {error}") from None
        except CancelledError:
            raise ValueError(
                f"the scheduler at {address} has gone, or cancelled the work"
            ) from None
