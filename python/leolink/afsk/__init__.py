"""The paper's demodulator, and the names under which `modem` was first released."""

from ..modem import Frame, Modem, Modulator, Receiver

__all__ = ["Frame", "Modem", "Modulator", "Receiver"]
