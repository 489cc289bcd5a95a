"""Running independent tasks side by side, with a progress bar."""

import argparse
import os
import signal
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from typing import TypeVar

from ..checks import check_range

Task = TypeVar("Task")
Result = TypeVar("Result")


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
        results = _on_cluster(work, tasks, args.scheduler)
    else:
        results = map(work, tasks) if args.jobs == 1 else _in_processes(work, tasks, args.jobs)
    if len(tasks) == 1 or not sys.stderr.isatty():
        yield from results
        return

    from rich.console import Console
    from rich.progress import Progress

    console = Console(stderr=True)
    with Progress(console=console, transient=True, redirect_stdout=sys.stdout.isatty()) as progress:
        yield from progress.track(results, len(tasks), description=title)


def _in_processes(
    work: Callable[[Task], Result], tasks: Sequence[Task], jobs: int
) -> Iterator[Result]:
    from concurrent.futures import BrokenExecutor, ProcessPoolExecutor

    with ProcessPoolExecutor(max(1, min(jobs, len(tasks))), initializer=_end_with_parent) as pool:
        try:
            yield from pool.map(work, tasks)
        except BrokenExecutor:
            raise ValueError("a worker process was killed, perhaps for want of memory") from None
        finally:
            pool.shutdown(cancel_futures=True)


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
    try:
        from distributed import Client, KilledWorker
    except ImportError:
        raise ValueError("--scheduler needs Dask: install python3-distributed") from None

    with Client(address, timeout=10) as client:
        futures = [client.submit(work, task, pure=False) for task in tasks][::-1]
        try:
            while futures:
                yield futures.pop().result()
        except KilledWorker as error:
            raise ValueError(f"the cluster at {address} gave up: {error}") from None
