"""Fixed-lag smoothing: the outputs of recent epochs go on learning from new measurements.

Each keeps its covariance with the present state, so nothing is inverted, and a mixture's update
carries over as it is. Leading axes, if any, hold the filters of a bank.
"""

from typing import NamedTuple

import numpy as np

from ..arrays import Floats


class Recent(NamedTuple):
    """The outputs of the epochs held back, end to end, oldest first."""

    mean: Floats  # (..., outputs)
    variance: Floats  # (..., outputs)
    cross: Floats  # (..., outputs, states)

    def predicted(self, transition: Floats) -> "Recent":
        return self._replace(cross=self.cross @ transition.T)

    def corrected(self, row: Floats, cross: Floats, pull: Floats, shrink: Floats) -> "Recent":
        """The counterpart of `kalman.correct`, for a measurement of `row . state`."""
        link = self.cross @ row
        gain = link * np.asarray(shrink)[..., None]
        return Recent(
            self.mean + link * np.asarray(pull)[..., None],
            self.variance - gain * link,
            self.cross - gain[..., :, None] * cross[..., None, :],
        )

    def joined(self, newer: "Recent") -> "Recent":
        axis = self.mean.ndim - 1
        return Recent(*(np.concatenate(pair, axis) for pair in zip(self, newer, strict=True)))

    def split(self, outputs: int) -> tuple["Recent", "Recent"]:
        """The oldest outputs, and the rest."""
        old, new = (
            Recent(self.mean[..., part], self.variance[..., part], self.cross[..., part, :])
            for part in (slice(outputs), slice(outputs, None))
        )
        return old, new
