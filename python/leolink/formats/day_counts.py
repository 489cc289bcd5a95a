"""A column `time_s` that counts days, as a spreadsheet's dates and Julian Dates do."""

import logging
from collections.abc import Callable, Iterator
from itertools import chain

import numpy as np

from .table import Block
from .times import format_time

# Ways to count days, each with its number for 1970 and the numbers of 2000 to 2040 or so.
_DAY_COUNTS = {
    "a spreadsheet's day numbers": (25_569, 36_526, 51_544),
    "Modified Julian Dates": (40_587, 51_544, 73_000),
    "Julian Dates": (2_440_587.5, 2_451_544, 2_473_000),
}
_ROWS_TO_TELL = 5
_SHORTEST_STEP_S = 1e-4  # between the readings of a clock
_LONGEST_STEP_DAYS = 0.05

log = logging.getLogger(__name__)


def steps_like_days(head: list[Block]) -> bool:
    """Whether a clock is read at whole seconds if the times are days, and oddly if seconds."""
    steps = np.diff(np.unique(np.hstack([block.values["time_s"] for block in head])))
    steps = steps[np.isfinite(steps)]
    if not len(steps) or (step := np.median(steps)) > _LONGEST_STEP_DAYS:
        return False
    is_round = abs(float(f"{step:.1e}") / step - 1) < 1e-3
    return bool(
        step < _SHORTEST_STEP_S or (abs((86_400 * step + 0.5) % 1 - 0.5) < 0.05 and not is_round)
    )


def in_seconds(
    blocks: Iterator[Block], are_days: Callable[[list[Block]], bool] = steps_like_days
) -> Iterator[Block]:
    """`are_days` judges the first rows, if their times lie where a count of days would."""
    head = [block] if (block := next(blocks, None)) else []
    first = head[0].values["time_s"][0] if head else 0
    kind = next((k for k, (_, low, high) in _DAY_COUNTS.items() if low <= first < high), "")
    try:
        while kind and sum(map(len, head)) < _ROWS_TO_TELL and (block := next(blocks, None)):
            head.append(block)
    except ValueError:
        yield from head
        raise
    if not (kind and are_days(head)):
        yield from chain(head, blocks)
        return
    origin = _DAY_COUNTS[kind][0]
    log.warning(
        "%s: time_s holds %s, not seconds: read as UTC, from %s",
        *(head[0].name, kind, format_time((first - origin) * 86_400)),
    )
    for block in chain(head, blocks):
        block.values["time_s"] = ((block.values["time_s"] - origin) * 86_400).round(4)
        yield block
