// The carrier's Kalman filter: the state is (phase in cycles, frequency in Hz, its rate in Hz/s).
#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/tdma_settings.h>

#include <Eigen/Core>

namespace gr::leolink::dsp {

using Eigen::Matrix3d;
using Eigen::Vector3d;

/// How the state moves over a span of time.
struct Motion {
    Motion(const PhaseModel& model, double span_s) : t(span_s)
    {
        const double p = model.phase_diffusion * t;
        const double f = model.frequency_diffusion * t;
        const double r = model.rate_diffusion * t;
        const double t2 = t * t;
        // clang-format off
        noise << p + t2 * (f / 3 + r * t2 / 20), t * (f / 2 + r * t2 / 8), r * t2 / 6,
                 t * (f / 2 + r * t2 / 8),       f + r * t2 / 3,           r * t / 2,
                 r * t2 / 6,                     r * t / 2,                r;
        // clang-format on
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
struct PhaseFilter {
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

    Update update(double phase_cycles, double variance)
    {
        const Vector3d cross = covariance.col(0);
        const double precision = 1 / (cross[0] + variance);
        const double innovation = phase_cycles - mean[0];
        const Vector3d gain = cross * precision;
        mean += gain * innovation;
        covariance.bottomRightCorner<2, 2>() -= gain.tail<2>() * cross.tail<2>().transpose();
        covariance.col(0) = gain * variance; // P - K h P there, but free of cancellation
        covariance.row(0) = gain * variance;
        return {innovation, precision, gain};
    }

    Vector3d mean = Vector3d::Zero();
    Matrix3d covariance = Matrix3d::Zero();
};

} // namespace gr::leolink::dsp
