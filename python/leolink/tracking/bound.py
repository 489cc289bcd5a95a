"""The posterior Cramer-Rao bound of the five states."""

import numpy as np

from ..arrays import Floats
from ..checks import check_range
from .model import PRIOR_COVARIANCE, RANGE_ROW, Model


def posterior_bound(model: Model, epochs: int, *, coupled: bool = True) -> Floats:
    """The least error covariance after 0, 1, ... `epochs` measurements: (epochs + 1, 5, 5).

    Without `coupled`, Doppler takes nothing from the phase.

    The paper's (21) takes the Schur complement of the 10 x 10 information of two successive
    states. That subtracts numbers which agree in ever more digits, because range and clock bias
    are seen only as a sum. Here the same matrix is held as A'A, and the triangular factor of A
    has the root of that Schur complement as its last block, with no subtraction of squares.
    """
    check_range("epochs", epochs, 0, 1e7)
    try:
        whiten = np.linalg.inv(np.linalg.cholesky(model.process_noise(model.interval_s)))
    except np.linalg.LinAlgError:
        raise ValueError("the bound needs acceleration, hm2 and linewidth above 0") from None
    doppler = np.concatenate(model.doppler_rows())
    if not coupled:
        doppler[[4, 9]] = 0
    blocks = np.vstack(
        [
            np.hstack([-whiten @ model.transition(model.interval_s), whiten]),
            doppler / model.doppler_sigma_mps,
            np.concatenate([np.zeros(5), RANGE_ROW]) / model.range_sigma_m,
            np.zeros((5, 10)),  # for what is known of the earlier state
        ]
    )
    roots = np.empty((epochs + 1, 5, 5))
    roots[0] = np.linalg.inv(np.sqrt(PRIOR_COVARIANCE))
    for epoch in range(epochs):
        blocks[-5:, :5] = roots[epoch]
        roots[epoch + 1] = np.asarray(np.linalg.qr(blocks, mode="r"))[5:, 5:]
    spread = np.linalg.inv(roots)
    return spread @ spread.swapaxes(1, 2)
