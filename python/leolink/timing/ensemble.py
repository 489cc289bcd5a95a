"""What a time scale knows of each of its clocks, and how it learns that."""

import numpy as np

from ..arrays import Floats, Ints

TRIAL = 10  # intervals for which a new clock is only watched
_TRIAL_QUANTILE = 0.75  # of its deviations, as a scale that two wild intervals do not move
_TRIAL_SIGMAS = 1.15  # where that quantile lies for a Gaussian
_LEAST_SCALE = 1e-17  # s in a second: far below any clock, but not zero

_SCALE_MEMORY = 100  # epochs; more gives steadier weights that follow a change later
_SCALE_HASTE = 3  # a young clock forgets its first guess with this power of its age
_DRIFT_MEMORY = 1000  # epochs, at most
_TREND_GAIN = 0.1  # of the running mean of a clock's normalised errors
_TREND_LIMIT = 0.8  # 3.5 sigmas of that mean


class Clocks:
    """Views of the rows of one table, so that choosing some of the clocks is a single step."""

    def __init__(self, table: Floats) -> None:
        self.table = table
        (
            self.seen_s,  # the time of the last reading
            self.offset_s,  # from the time scale, then
            self.drift,  # against the time scale
            self.diffusion,  # the squared scale of a prediction's error, per second
            self.span_s,  # over which the drift has been averaged
            self.trend,
            self.age,  # intervals since the trial began
            self.strikes,  # anomalies in a row
        ) = table[:-TRIAL]
        self._rates = table[-TRIAL:]  # of the trial's intervals

    @classmethod
    def unseen(cls, count: int) -> "Clocks":
        clocks = cls(np.zeros((8 + TRIAL, count)))
        clocks.seen_s[:] = np.nan
        clocks.age[:] = -1
        return clocks

    def __getitem__(self, which: Ints) -> "Clocks":
        """A copy."""
        return Clocks(self.table[:, which])

    def precisions(self, dt_s: Floats) -> Floats:
        """1 / scale^2 of predictions over `dt_s`: white frequency noise, and the drift's error."""
        return self.span_s / (self.diffusion * dt_s * (self.span_s + dt_s))

    def learn(self, dt_s: Floats, pull_s: Floats, sigmas: Floats, squares: Floats) -> None:
        """Learn from one prediction of each clock.

        `pull_s` is its error as the estimator weighed it, `sigmas` the same in scales, and
        `squares` the evidence for its squared scale, as a multiple of the present one.
        """
        self.age += 1
        gain = np.maximum(_SCALE_HASTE / self.age, 1 / _SCALE_MEMORY)
        np.maximum(self.diffusion * (1 + gain * (squares - 1)), _LEAST_SCALE**2, out=self.diffusion)
        self.span_s *= 1 - 1 / _DRIFT_MEMORY
        self.span_s += dt_s
        self.drift += pull_s / self.span_s
        # Errors that keep one sign mean that the frequency moves faster than it is followed.
        self.trend += _TREND_GAIN * (sigmas - self.trend)
        lagging = np.abs(self.trend) > _TREND_LIMIT
        if lagging.any():
            self.span_s[lagging] = np.maximum(self.span_s / 3, dt_s)[lagging]
            self.trend[lagging] = 0

    def watch(self, dt_s: Floats, error_s: Floats, founding: bool) -> None:
        """Take the drift and scale of clocks on trial from the intervals so far, robustly.

        `founding` clocks are themselves the time scale, so a lucky one can seem perfect.
        """
        each, count = np.arange(len(dt_s)), self.age.astype(int) + 1
        self._rates[count - 1, each] = self.drift + error_s / dt_s
        self.span_s[:] = np.where(count > 1, self.span_s, 0) + dt_s
        self.age[:] = count
        self.trend[:] = self.strikes[:] = 0

        rates = np.where(np.arange(TRIAL)[:, None] < count, self._rates, np.inf)
        ordered = np.sort(rates, axis=0)
        self.drift[:] = (ordered[(count - 1) // 2, each] + ordered[count // 2, each]) / 2
        deviations = np.sort(np.abs(rates - self.drift), axis=0)
        spread = deviations[(_TRIAL_QUANTILE * count).astype(int), each] / _TRIAL_SIGMAS
        diffusion = spread**2 * self.span_s / count + _LEAST_SCALE**2
        self.diffusion[:] = diffusion + founding * np.median(diffusion)
