"""One link's tracker: chooses the filter, and gives it each measurement with its prediction."""

import logging
from math import inf, isnan, nan, pi

import numpy as np

from ..arrays import Floats
from ..bindings import tracker as native
from ..checks import check_choice, check_range
from ..orbit import SPEED_OF_LIGHT, Link, Station
from ..orbit.lead import Lead
from .follower import Follower
from .model import METHODS, Model
from .prediction import Prediction, predict
from .records import Estimate, Measurement

NOISE_CHOICES = ("auto", "fixed", "learn")

# The gate and Huber's threshold of the paper's methods, in sigmas of its (27).
_THRESHOLDS = {"gating": (3, inf), "huber": (inf, 1.5), "hybrid": (4, 1.5)}
_LATEST_S = 1e11
_ABSURD_MPS = 1e12
_NO_ORBIT = [0.0, 0.0, 0.0, 0.0, nan, nan, nan, 0.0]  # the kernel's Epoch, from `predicted_mps` on

log = logging.getLogger(__name__)


class BadRow(ValueError):
    def __init__(self, index: int, cause: ValueError) -> None:
        super().__init__(str(cause))
        self.index = index


class Tracker:
    """Follows one link, a measurement at a time.

    `method` is `robust`, or one of the paper's: `ekf`, `gating`, `huber`, `hybrid`. With a `link`
    the filter works on what its prediction leaves; `corrected` says that the Doppler arrives
    with that prediction already taken off. Each estimate waits for `lag` further epochs.

    `noise` is `fixed`, for the model's levels, or `learn`, for levels chosen from the data.
    `auto` learns on a ground pass: a link to a station or, where there is no link, a first
    measurement that has no range, on another carrier than the paper's.
    """

    def __init__(
        self,
        model: Model | None = None,
        method: str = "robust",
        link: Link | None = None,
        *,
        noise: str = "auto",
        lag: int = 0,
        corrected: bool = False,
    ) -> None:
        check_choice("method", method, METHODS)
        check_choice("noise", noise, NOISE_CHOICES)
        check_range("lag", lag, 0, 1000)
        if method != "robust" and (lag or noise == "learn"):
            raise ValueError(f"method must be robust to smooth or to learn the noise, not {method}")
        self._model = model or Model()
        self._method, self._link, self._noise = method, link, noise
        self._lag, self._corrected = int(lag), corrected
        self._kernel: native.Tracker | None = None
        self._follower: Follower | None = None
        self._learns = self._predicted = False
        self._predicted_mps = 0.0

    @property
    def learns(self) -> bool:
        """Whether the noise levels come from the data. The first measurement settles it."""
        return self._learns

    @property
    def early_outlier(self) -> int | None:
        """The epoch at the start of the last pass that later ones showed to be an outlier."""
        index = self._kernel.early_outlier() if self._kernel else -1
        return None if index < 0 else index

    def lead(self) -> Lead | None:
        """How early the satellite runs in the last pass over a station, if that shows."""
        return self._follower.lead() if self._follower else None

    def update(self, measurement: Measurement) -> list[Estimate]:
        """Gives this epoch's estimate or, with a lag, an earlier one once there is one."""
        rows, error = self.update_rows(np.array([measurement], float))
        if error:
            raise error
        return list(map(Estimate._make, rows.tolist()))

    def finish(self) -> list[Estimate]:
        """The estimates that the lag still holds back. More measurements may follow."""
        return list(map(Estimate._make, self._kernel.release().tolist())) if self._kernel else []

    def put_away(self) -> None:
        """Save memory while the link is silent, at some cost in time should it come back."""
        if self._kernel:
            self._kernel.put_away()

    def update_rows(self, rows: Floats) -> tuple[Floats, BadRow | None]:
        """`update` on an array with a row for each Measurement, giving a row for each Estimate.

        A row that cannot be taken ends it: its error comes with the estimates so far.
        """
        epochs, error = [], None
        self._kernel = self._kernel or self._start(Measurement(*rows[0]))
        try:
            for row in rows.tolist():
                if not abs(row[0]) <= _LATEST_S:
                    check_range("time_s", row[0], -_LATEST_S, _LATEST_S)
                epochs.append(
                    self._with_prediction(*row) if self._predicted else row[:5] + _NO_ORBIT
                )
        except ValueError as failure:
            error = BadRow(len(epochs), failure)
        return self._kernel.push(np.reshape(epochs, (-1, 5 + len(_NO_ORBIT)))), error

    def _with_prediction(self, time_s: float, doppler_mps: float, *rest: float) -> list[float]:
        *others, given_mps = rest
        if self._link is not None:
            prediction = predict(self._link, time_s)
        else:
            if abs(given_mps) < _ABSURD_MPS:
                self._predicted_mps = given_mps
            else:  # without its prediction, a Doppler says nothing of the residual
                doppler_mps = nan
            prediction = Prediction(rate_mps=self._predicted_mps)
        aided: tuple[float, ...] = (*prediction, *_NO_ORBIT[4:])
        if self._follower is not None:
            whole_mps = doppler_mps + self._corrected * prediction.rate_mps
            aided = self._follower.take(time_s, whole_mps if abs(whole_mps) < _ABSURD_MPS else nan)
        return [time_s, doppler_mps, *others, prediction.rate_mps, *aided]

    def _start(self, first: Measurement) -> native.Tracker:
        model, link, robust = self._model, self._link, self._method == "robust"
        if link is not None:
            on_ground = isinstance(link.receiver, Station)
        else:
            on_ground = isnan(first.range_m) and model.carrier_hz != Model.carrier_hz
        self._learns = robust and (self._noise == "learn" or (self._noise == "auto" and on_ground))
        self._predicted = link is not None or not isnan(first.predicted_doppler_mps)
        if link is not None and isinstance(link.receiver, Station) and self._learns:
            self._follower = Follower(link, link.receiver)
        if on_ground and not robust and not self._predicted:
            log.warning("%s cannot follow a pass without an orbit; robust can", self._method)
        levels = native.Levels(
            *(model.wavelength_m, model.interval_s, model.doppler_sigma_mps, model.range_sigma_m),
            2 * pi * model.linewidth_hz,
            model.acceleration_sigma_mps2**2,
            SPEED_OF_LIGHT**2 * model.oscillator.bias_diffusion,
            SPEED_OF_LIGHT**2 * model.oscillator.drift_diffusion,
        )
        return native.Tracker(
            native.TrackerSettings(
                *(levels, model.carrier_hz, robust, *_THRESHOLDS.get(self._method, (inf, inf))),
                *(self._lag, self._learns, self._predicted, self._corrected),
            )
        )
