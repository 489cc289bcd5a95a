"""Times as text. Everywhere else a time is Unix seconds."""

import math
import re
from datetime import UTC, datetime

from ..checks import check_range

_LAST_S = 253_402_300_799  # the end of the year 9999


def parse_time(time: str | float, earliest_s: float = 0) -> float:
    """Unix seconds from ISO 8601, which is UTC unless it says otherwise, or from a number."""
    if not isinstance(time, str):
        check_range("a Unix time", time, 0, _LAST_S)
        return float(time)
    # Unix time counts a leap second as the second after it.
    text, leaps = re.subn(r"(?<=\d\d:\d\d):60", ":59", time.strip().upper().removesuffix("UTC"))
    try:
        moment = datetime.fromisoformat(re.sub(r"^\d{4}-\d{3}(?!\d)", _as_date, text.strip()))
    except ValueError:
        raise ValueError(f"{time!r} is not an ISO 8601 time such as 2024-10-28T07:00:00") from None
    time_s = moment.replace(tzinfo=moment.tzinfo or UTC).timestamp() + leaps
    if time_s < earliest_s:
        raise ValueError(f"{time!r} is before 1970")
    return time_s


def _as_date(year_and_day: re.Match[str]) -> str:
    day = datetime.strptime(year_and_day[0], "%Y-%j").date()
    if day.year != int(year_and_day[0][:4]):
        raise ValueError("day 366 of a common year")
    return day.isoformat()


def format_time(time_s: float, decimals: int = 0) -> str:
    """ISO 8601 in UTC, with up to six decimals."""
    whole, fraction = divmod(math.floor(time_s * 10**decimals + 0.5), 10**decimals)
    text = datetime.fromtimestamp(whole, UTC).strftime("%Y-%m-%dT%H:%M:%S")
    return f"{text}.{fraction:0{decimals}d}Z" if decimals else f"{text}Z"
