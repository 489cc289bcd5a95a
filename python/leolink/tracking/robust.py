"""The robust filter: a mixture filter that a challenger can replace.

To a filter that rejects outliers, a manoeuvre looks like outliers for ever. So when innovations
lean to one side, a copy forgets the motion and starts again. It takes over once it has foretold
more measurements than a burst of outliers can account for.
"""

from math import isnan

from . import exact
from .bank import Bank, Fit
from .model import Model
from .prediction import Prediction
from .records import Residual, Solution

# Innovations in sigmas are clipped, and summed with fading memory. Two outliers to one side pass
# the alarm, as does a steady 1.3 sigma. Noise alone passes it a few times in 10,000 epochs.
_CLIP, _MEMORY, _ALARM = 4.0, 0.8, 6.5

# Each measurement gives the challenger its log likelihood ratio, but at most one point either way.
_TO_WIN = 10.0  # longer bursts of outliers are survived as this rises, and steps followed later
_TO_WIN_AT_ONCE = 2.0  # against a filter that has not yet seen anything agree with it
_TO_LOSE = -3.0
_LONGEST_CONTEST = 60  # epochs

_LONGEST_GAP_S = 1200.0  # after more than a pass lasts, nothing is known of the motion
_SETTLED = 0.99  # a manoeuvre is over when the model's own motion is this probable

_PLAIN_VIEW = exact.view()


class _Contender:
    def __init__(self, bank: Bank) -> None:
        self.bank = bank
        self.epochs = 0
        self.support = 0.0  # how many epochs have agreed with it
        self.lean = [0.0, 0.0]  # of Doppler and range

    def step(
        self, dt_s: float, seen: Residual, view: exact.View
    ) -> tuple[tuple[Fit, Fit], list[Solution]]:
        self.bank.predict(dt_s)
        fits = self.bank.update(seen, view)
        self.epochs += 1
        agreed = 1.0
        for kind, (_, _, sigmas, outlier_probability) in enumerate(fits):
            if not isnan(sigmas):
                self.lean[kind] = _MEMORY * self.lean[kind] + _clip(sigmas, _CLIP)
                agreed = min(agreed, 1 - outlier_probability)
        self.support += agreed
        return fits, self.bank.solve(view, fits)

    @property
    def astray(self) -> bool:
        return abs(self.lean[0]) > _ALARM or abs(self.lean[1]) > _ALARM


class RobustFilter:
    """With `learn`, the noise levels come from the data. `predicted` says that there is a
    prediction, so that what is left of the Doppler then belongs to the transmitter. `far` says
    that the paper's prior does not hold.
    """

    def __init__(self, model: Model, lag: int, *, learn: bool, predicted: bool, far: bool) -> None:
        self._on_ground = learn and predicted
        self._learn = learn
        self._candidates = (
            exact.ground_candidates(model.wavelength_m, predicted) if learn else exact.MANOEUVRES
        )
        self._leader = _Contender(Bank(model, lag))
        self._challenger: _Contender | None = None
        self._score = 0.0
        self._adrift = learn or far

    def step(self, dt_s: float, seen: Residual, prediction: Prediction) -> list[Solution]:
        view = exact.view(prediction) if self._on_ground else _PLAIN_VIEW
        if abs(dt_s) > _LONGEST_GAP_S:
            self._leader.bank.coast(dt_s)
            self._adrift, dt_s = True, 0.0
        if self._adrift:
            bank = self._leader.bank.restarted(self._candidates, seen, orbit=self._on_ground)
            self._leader, self._challenger, self._adrift = _Contender(bank), None, False
        leader = self._leader
        if self._challenger is None and leader.astray:
            self._challenger = _Contender(leader.bank.restarted(self._candidates, seen))
            self._score = 0.0
        fits, solutions = leader.step(dt_s, seen, view)
        if self._challenger is not None:
            rival_fits, rival_solutions = self._challenger.step(dt_s, seen, view)
            if self._wins(self._challenger, rival_fits, fits):
                self._leader, self._challenger = self._challenger, None
                return rival_solutions
        elif not self._learn and leader.bank.candidates and leader.bank.weights[0] > _SETTLED:
            leader.bank.keep_only(0)
        return solutions

    def finish(self) -> list[Solution]:
        self._challenger = None
        return self._leader.bank.release()

    def _wins(self, challenger: _Contender, its: tuple[Fit, Fit], other: tuple[Fit, Fit]) -> bool:
        """Score one epoch, and dismiss a challenger that has failed."""
        if challenger.epochs > 1:  # its first epoch only tells it where to start
            for mine, theirs in zip(its, other, strict=True):
                if not isnan(mine.log_likelihood):
                    self._score += _clip(mine.log_likelihood - theirs.log_likelihood, 1)
        if self._score >= min(_TO_WIN, _TO_WIN_AT_ONCE + self._leader.support):
            return True
        if self._score < _TO_LOSE or challenger.astray or challenger.epochs > _LONGEST_CONTEST:
            self._challenger = None
        return False


def _clip(value: float, limit: float) -> float:
    return limit if value > limit else -limit if value < -limit else value
