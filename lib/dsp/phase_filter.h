// The carrier's Kalman filter: the state is (phase in cycles, frequency in Hz, its rate in Hz/s).
#pragma once

#include "dsp/basics.h"
#include "dsp/kalman.h"

#include <gnuradio/leolink/tdma_settings.h>

namespace gr::leolink::dsp {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// How the state moves over a span of time.
struct Motion {
    Motion(const PhaseModel& model, double span_s)
        : t(span_s), noise(model.rate_diffusion * integrated_noise<3>(t))
    {
        noise.topLeftCorner<2, 2>() +=
            clock_noise(model.phase_diffusion, model.frequency_diffusion, t);
    }

    Matrix3d transition() const
    {
        return (Matrix3d() << 1, t, t * t / 2, 0, 1, t, 0, 0, 1).finished();
    }

    /// transition() * x, without the work on its zeros and ones.
    Vector3d moved(const Vector3d& x) const
    {
        return {x[0] + t * (x[1] + t / 2 * x[2]), x[1] + t * x[2], x[2]};
    }

    double t;
    Matrix3d noise;
};

/// A Kalman filter that measures the phase.
struct PhaseFilter : KalmanState<3> {
    struct Update {
        double innovation = 0;
        double precision = 0; ///< 1 / the innovation's variance
        Vector3d gain = Vector3d::Zero();
    };

    void predict(const Motion& motion)
    {
        // F P F' + Q, written out because the search spends most of its time here.
        const double t = motion.t;
        const Vector3d a = motion.moved(covariance.col(0));
        const Vector3d b = motion.moved(covariance.col(1));
        const Vector3d c = motion.moved(covariance.col(2));
        const double phase = a[0] + t * (b[0] + t / 2 * c[0]);
        const double cross = b[0] + t * c[0];
        covariance << phase, cross, c[0], cross, b[1] + t * c[1], c[1], c[0], c[1], c[2];
        covariance += motion.noise;
        mean = motion.moved(mean);
    }

    Update measure(double phase_cycles, double noise)
    {
        const Vector3d with = covariance.col(0);
        const double precision = 1 / (with[0] + noise);
        const double innovation = phase_cycles - mean[0];
        const Vector3d gain = with * precision;
        correct(with, innovation * precision, precision);
        covariance.col(0) = gain * noise; // P - K h P there, but free of cancellation
        covariance.row(0) = gain * noise;
        return {innovation, precision, gain};
    }
};

} // namespace gr::leolink::dsp
