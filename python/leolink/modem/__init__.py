"""The modulator and the receiver, on arrays. The blocks of the same names run the same kernels."""

from ..bindings.modem import Frame
from .mode import Modem
from .modulator import Modulator
from .receiver import Receiver

__all__ = ["Frame", "Modem", "Modulator", "Receiver"]
