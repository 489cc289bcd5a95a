"""Low-orbit satellite links for GNU Radio.

Each block is the class of the same name in `blocks/`. It is imported on first use, so that a
program pays only for the blocks that it runs.
"""

from importlib import import_module
from pkgutil import iter_modules
from typing import Any

from . import blocks

__version__ = "0.1.0"
__all__ = [module.name for module in iter_modules(blocks.__path__) if module.name[0] != "_"]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f".blocks.{name}", __name__), name)


def __dir__() -> list[str]:
    return sorted({*globals(), *__all__})
