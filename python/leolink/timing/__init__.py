"""Keeping time: a clock filter for GNSS and PTP, and the time scale of an ensemble of clocks."""

from typing import TYPE_CHECKING, Any

from .allan import allan_deviation, fit_clock_model
from .clock_filter import ClockFilter
from .clock_model import ClockModel
from .link_scale import LinkEpoch, LinkTimeScale
from .ptp import Exchange, ptp_bias
from .simulation import Fault
from .student_t import cramer_rao_bound, fit_student_t, misspecified_bound
from .time_scale import TimeScale

if TYPE_CHECKING:
    from .constellation import Constellation

__all__ = [
    "ClockFilter",
    "ClockModel",
    "Constellation",
    "Exchange",
    "Fault",
    "LinkEpoch",
    "LinkTimeScale",
    "TimeScale",
    "allan_deviation",
    "cramer_rao_bound",
    "fit_clock_model",
    "fit_student_t",
    "misspecified_bound",
    "ptp_bias",
]


def __getattr__(name: str) -> Any:
    if name != "Constellation":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from .constellation import Constellation  # it needs orbits, which are slow to import

    return Constellation
