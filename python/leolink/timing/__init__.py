"""Keeping time: a clock filter for GNSS and PTP, and the time scale of an ensemble of clocks."""

from .allan import allan_deviation, fit_clock_model
from .clock_filter import ClockFilter
from .clock_model import ClockModel
from .ptp import Exchange, ptp_bias
from .simulation import Fault
from .student_t import cramer_rao_bound, fit_student_t, misspecified_bound
from .time_scale import TimeScale

__all__ = [
    "ClockFilter",
    "ClockModel",
    "Exchange",
    "Fault",
    "TimeScale",
    "allan_deviation",
    "cramer_rao_bound",
    "fit_clock_model",
    "fit_student_t",
    "misspecified_bound",
    "ptp_bias",
]
