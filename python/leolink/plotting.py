"""The look of every figure. No display is needed."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

import matplotlib
from matplotlib.figure import Figure

from .formats.files import errors_naming

_STYLE = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlelocation": "left",
    "axes.titlesize": 11,
    "font.size": 9.5,
    "grid.alpha": 0.3,
    "legend.frameon": False,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "savefig.dpi": 110,
}


def literal(text: str) -> str:
    """A name from a file, which Matplotlib must not take for mathematics."""
    return text.replace("$", r"\$")


@contextmanager
def figure(
    path: Path | str | BinaryIO, width_in: float = 8, height_in: float = 5
) -> Iterator[Figure]:
    """A figure to draw on, which is saved to `path` when the block ends."""
    with matplotlib.rc_context(_STYLE):
        canvas = Figure(figsize=(width_in, height_in), layout="constrained")
        yield canvas
        with errors_naming(str(path)):
            canvas.savefig(path)
