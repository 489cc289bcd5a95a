"""AX.25 over AFSK, on arrays. The blocks of the same names run the same kernels."""

from ..bindings.afsk import Frame
from .modem import Modem
from .modulator import Modulator
from .receiver import Receiver

__all__ = ["Frame", "Modem", "Modulator", "Receiver"]
