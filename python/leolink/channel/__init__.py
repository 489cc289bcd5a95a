"""The radio channel of a satellite link."""

from .atmosphere import Gases, Rain
from .budget import LinkBudget
from .model import ChannelModel
from .oscillator import Oscillator

__all__ = ["ChannelModel", "Gases", "LinkBudget", "Oscillator", "Rain"]
