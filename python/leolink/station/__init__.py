"""What a ground station puts around the receiver: tuning, live input, outputs and reports."""

from .reception import Reception
from .recordings import decode_recording

__all__ = ["Reception", "decode_recording"]
