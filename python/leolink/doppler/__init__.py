"""Doppler curves from IQ, with no frames and no orbit."""

from .measurement import measure_doppler

__all__ = ["measure_doppler"]
