"""One channel of a stream: its tuning, its orbit, and each of its frames once."""

from .reception import Reception
from .recordings import decode_recording

__all__ = ["Reception", "decode_recording"]
