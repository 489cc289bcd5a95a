"""Low-orbit satellite links for GNU Radio.

Each block is the class of the same name in `blocks/`. It is imported on first use, so that a
program pays only for the blocks that it runs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"
__all__ = [
    "ax25_modulator",
    "ax25_receiver",
    "burst_phase_extractor",
    "burst_source",
    "carrier_observables",
    "clock_filter",
    "clock_source",
    "coherent_demodulator",
    "constellation_source",
    "estimate_printer",
    "estimate_stream",
    "frame_printer",
    "oscillator",
    "pass_channel",
    "pass_corrector",
    "pdu_phase_extractor",
    "phase_stitcher",
    "phase_wipeoff",
    "ranging_source",
    "satellite_receiver",
    "soft_demodulator",
    "tasd_tracker",
    "time_scale",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".blocks.{name}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
