"""Experiments that reproduce the papers, and their figures."""

from collections.abc import Callable, Sequence
from typing import Any

Table = tuple[str, Sequence[str], Sequence[Sequence[str]]]  # title, header and rows
Runner = Callable[[Callable[[Any], Any], Sequence[Any], str], list[Any]]  # of work, tasks and title
