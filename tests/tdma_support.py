"""What the tests of burst stitching share."""

import numpy as np
from gnuradio.leolink.tdma import PhaseModel, Stitcher


def model_of(signal, **changes):
    settings = {"frequency_sigma_hz": 10, **changes}
    return PhaseModel(signal.carrier_hz, signal.system.ambiguity, signal.oscillator, **settings)


def through(stage, items):
    """All that a stitcher or an extractor makes of its input."""
    return np.concatenate([stage.push(items), stage.finish()])


def stitch(model, rows, **options):
    return through(Stitcher(model, **options), rows)


def error_cycles(phase_cycles, truth_cycles, ambiguity):
    """Less the one shift that nobody can know: that of the first burst."""
    error = phase_cycles - truth_cycles
    return error - np.rint(error[0] * ambiguity) / ambiguity
