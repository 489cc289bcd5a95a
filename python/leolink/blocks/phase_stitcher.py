from ..bindings import tdma as native
from ..tdma import PhaseModel
from ..tdma.stitcher import ARC_RISK, DELAY, stitcher_settings


class phase_stitcher(native.phase_stitcher):
    """Joins the phases of bursts from the port `in`, and sends each on `stitched`.

    A burst goes out when `delay` more have come in. With `step_s`, it brings estimates for the
    gap before it. An arc ends before the probability that it holds a slip would pass `arc_risk`.
    What `model` leaves to be fitted is logged after the first fit and at the end.
    """

    def __init__(
        self, model: PhaseModel, delay: int = DELAY, step_s: float = 0.0, arc_risk: float = ARC_RISK
    ) -> None:
        super().__init__(stitcher_settings(model, delay, step_s, arc_risk))
        self._model = model

    def fitted_model(self) -> PhaseModel:
        """The model with its levels as they were last fitted. Safe while the flowgraph runs."""
        return self._model._as_fitted(self._fitted())
