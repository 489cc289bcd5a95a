// The state of the robust filter, and the motions and noise levels that it considers.
//
// Range and clock bias are seen only as a sum, and their own variances grow without end. So the
// state holds the sum, whose variance stays small, and the bias. The previous phase is held as the
// step from it to the present one, scaled to the Doppler that this step causes.
#pragma once

#include "dsp/kalman.h"
#include "records.h"

namespace gr::leolink::dsp::tracking {

namespace at {
enum Element {
    range, ///< plus clock bias
    rate,  ///< plus clock drift
    acceleration,
    jerk,
    bias,
    drift,
    phase,
    phase_step, ///< in m/s
    lead,       ///< how far the satellite is ahead of its elements, in s
    miss,       ///< half the error of the squared distance at closest approach, in m^2
    size
};
} // namespace at

using State = KalmanState<at::size>;
using Row = State::Vector;

/// The paper's prior.
State prior_state();

/// What one filter of a bank assumes.
struct Candidate {
    double extra_variance = 0;    ///< of Doppler, beyond what the measurement states
    double acceleration_mps2 = 0; ///< the size of a smooth motion that the model does not have
    double walk_mps2 = 0;         ///< a further random walk of the rate, over one second

    /// How long a smooth motion keeps its acceleration: a pass is over sooner, the closer.
    double time_scale_s() const;
};

/// Every noise level with every motion. Motions vary fastest.
struct Candidates {
    std::size_t motions = 1;
    std::vector<Candidate> all = {Candidate{}};

    /// After a manoeuvre. The first is the model's own motion.
    static Candidates manoeuvres();
    /// From a clean carrier to frequencies read off a waterfall.
    static Candidates ground_pass(double wavelength_m, bool predicted);
};

/// The transition and the process noise over a span of time.
class Step {
public:
    Step(const Levels& levels, double dt_s);

    /// Multiplies a vector, or each column of a matrix, by the transition.
    template <class Columns>
    void advance(Columns& x) const
    {
        for (int i = at::range; i < at::jerk; ++i) {
            for (int j = i + 1; j <= at::jerk; ++j)
                x.row(i) += d_taylor[j - i] * x.row(j);
        }
        x.row(at::bias) += d_taylor[1] * x.row(at::drift);
        if (d_new_interval)
            x.row(at::phase_step).setZero();
    }

    void move(State& state, const Candidate& candidate) const;

private:
    std::array<double, 4> d_taylor; ///< dt^n / n!
    bool d_new_interval;
    State::Matrix d_noise = State::Matrix::Zero();
    Eigen::Matrix4d d_integrated; ///< from white snap, for the range up to its jerk
};

/// How the state shows at one epoch. The filter works on what `prediction` leaves.
struct View {
    /// With `orbit_errors`, motion is the lead and the miss, and all else is the transmitter's
    /// frequency. Without, what the clock model does not explain is motion.
    View(const Prediction& predicted, bool orbit_errors);

    Prediction prediction;
    Row doppler_row = Row::Zero();
    Row range_row = Row::Zero();
    std::array<Row, outputs> readout;
};

} // namespace gr::leolink::dsp::tracking
