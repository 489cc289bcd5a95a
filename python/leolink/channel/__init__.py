"""The radio channel of a satellite link."""

from .budget import LinkBudget
from .model import ChannelModel
from .oscillator import Oscillator

__all__ = ["ChannelModel", "LinkBudget", "Oscillator"]
