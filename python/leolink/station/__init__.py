"""What is live: sources of samples, servers, and the station that joins them."""

from ..decoding import Reception, decode_recording
from .live import LiveInput, pipe_input, radio_input, sound_card_input, udp_input
from .station import Station

__all__ = [
    "LiveInput",
    "Reception",
    "Station",
    "decode_recording",
    "pipe_input",
    "radio_input",
    "sound_card_input",
    "udp_input",
]
