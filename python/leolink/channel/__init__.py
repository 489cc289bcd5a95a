"""The radio channel of a satellite link."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from .oscillator import Oscillator

if TYPE_CHECKING:
    from .atmosphere import Gases, Rain
    from .budget import LinkBudget
    from .model import ChannelModel
    from .radio_link import RadioLink

__all__ = ["ChannelModel", "Gases", "LinkBudget", "Oscillator", "RadioLink", "Rain"]

# These need orbits, and Skyfield is slow to import for a user of Oscillator alone.
_MODULES = {
    "ChannelModel": "model",
    "Gases": "atmosphere",
    "LinkBudget": "budget",
    "RadioLink": "radio_link",
    "Rain": "atmosphere",
}


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
