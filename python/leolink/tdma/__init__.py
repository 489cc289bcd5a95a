"""One continuous carrier phase from the bursts of a TDMA signal."""

from .batch import stitch_batch
from .extractor import BurstFormat, PhaseExtractor
from .gsm import gsm_patterns
from .model import PhaseModel, phase_rows
from .recording import stitch_recording
from .series import stitch_table
from .simulator import CLOCKS, SYSTEMS, BurstSignal, BurstSystem
from .stitcher import Stitcher

__all__ = [
    "CLOCKS",
    "SYSTEMS",
    "BurstFormat",
    "BurstSignal",
    "BurstSystem",
    "PhaseExtractor",
    "PhaseModel",
    "Stitcher",
    "gsm_patterns",
    "phase_rows",
    "stitch_batch",
    "stitch_recording",
    "stitch_table",
]
