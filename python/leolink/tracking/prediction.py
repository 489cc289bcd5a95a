"""A link's predicted range, fast enough to ask for one epoch at a time."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import polynomial

from ..arrays import Floats
from ..orbit import SPEED_OF_LIGHT, Link
from ..orbit.link import PIECES_PER_SECOND, STENCIL, fit_pieces

_PIECES_AT_ONCE = 256
_POWERS = np.arange(len(STENCIL))


class Prediction(NamedTuple):
    range_m: float = 0.0
    rate_mps: float = 0.0
    acceleration_mps2: float = 0.0


def predict(link: Link, time_s: float) -> Prediction:
    """The same curve as `Link.track` gives."""
    piece, within = divmod(time_s * PIECES_PER_SECOND, 1)
    batch, index = divmod(int(piece), _PIECES_AT_ONCE)
    return Prediction(*_curves(link, batch)[index].dot(within**_POWERS).tolist())


@lru_cache(maxsize=32)
def _curves(link: Link, batch: int) -> Floats:
    """Coefficients of the range and its derivatives: (pieces, 3, powers)."""
    knots = batch * _PIECES_AT_ONCE + np.arange(STENCIL[0], _PIECES_AT_ONCE + STENCIL[-1])
    delay = fit_pieces(sliding_window_view(link.at_knots(knots).delay_s, len(STENCIL)))
    curves = np.zeros((_PIECES_AT_ONCE, 3, len(STENCIL)))
    for order in range(3):
        derivative = polynomial.polyder(delay, order, PIECES_PER_SECOND, axis=1)
        curves[:, order, : derivative.shape[1]] = SPEED_OF_LIGHT * derivative
    return curves
