"""What the studies of `leolink reproduce` share: options, workers and printed tables."""

import argparse
import os
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path
from typing import TypeVar

from . import options
from .workers import add_worker_options, run_tasks

Task = TypeVar("Task")
Result = TypeVar("Result")


def add_study_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--quick", action="store_true", help="fewer trials: a look, not a measurement")
    add("--output", type=Path, default=Path(), metavar="FOLDER", help="where the figures go")
    add("--seed", type=options.seed, default=0)
    add_worker_options(parser, default_jobs=os.cpu_count() or 1)


def run_trials(
    args: argparse.Namespace, work: Callable[[Task], Result], tasks: Sequence[Task], title: str
) -> list[Result]:
    """`work(task)` for every task, in order, spread over the workers. Both must pickle."""
    return list(run_tasks(args, work, tasks, title))


def figure_path(args: argparse.Namespace, name: str) -> Path:
    args.output.mkdir(parents=True, exist_ok=True)
    return args.output / name


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[str]]) -> None:
    """Aligned plain text, which reads the same on a terminal and in a file."""
    table = [header, *rows]
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    print(title)
    for first, *rest in table:
        cells = (cell.rjust(width) for cell, width in zip(rest, widths[1:], strict=True))
        print("  ".join([first.ljust(widths[0]), *cells]))
    print(flush=True)
