"""Range, Doppler, clock and carrier phase of a link, from measurements that hold outliers."""

from .bound import posterior_bound
from .model import Model
from .records import Estimate, Measurement
from .table import TrackedFile
from .tracker import Tracker

__all__ = ["Estimate", "Measurement", "Model", "TrackedFile", "Tracker", "posterior_bound"]
