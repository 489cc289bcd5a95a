#pragma once

#include "dsp/phase_filter.h"

namespace gr::leolink::dsp {

/// Records a filter's way forward and then smooths it, in the modified Bryson-Frazier form,
/// which inverts nothing and so takes a state that is known exactly.
class Smoother {
public:
    struct Point {
        double time_s;
        PhaseFilter filtered;
        PhaseFilter::Update update;
        bool linked;       ///< false if nothing here tells of earlier points
        Vector3d mean;     ///< smoothed
        Vector3d variance; ///< smoothed
    };

    void clear() { d_points.clear(); }
    std::size_t size() const { return d_points.size(); }

    /// Takes the filter as it stands after the update, if any, at this time.
    void add(double time_s, const PhaseFilter& filter, const PhaseFilter::Update& update = {},
             bool linked = true)
    {
        d_points.push_back({time_s, filter, update, linked, filter.mean, Vector3d::Zero()});
    }

    /// Smooths the first `count` points by all of them.
    const std::vector<Point>& smooth(std::size_t count)
    {
        // What later measurements add at a point: x + P pull, with covariance P - P weight P.
        Vector3d pull = Vector3d::Zero();
        Matrix3d weight = Matrix3d::Zero();
        for (std::size_t i = d_points.size(); i-- > 0;) {
            Point& point = d_points[i];
            if (i < count) {
                const Matrix3d& p = point.filtered.covariance;
                point.mean += p * pull;
                point.variance = (p - p * weight * p).diagonal().cwiseMax(0);
                // Under a wide prior that difference has no digits left, but the next point's has.
                if (point.variance[1] < 1e-6 * p(1, 1) && i + 1 < count && d_points[i + 1].linked)
                    point.variance[1] = d_points[i + 1].variance[1];
            }
            if (i == 0 || !point.linked) {
                pull.setZero();
                weight.setZero();
                continue;
            }
            const auto& [innovation, precision, gain] = point.update;
            pull[0] += innovation * precision - gain.dot(pull);
            weight.col(0) -= weight * gain;
            weight.row(0) -= gain.transpose() * weight;
            weight(0, 0) += precision;

            // F' pull and F' weight F, without the work on F's zeros and ones.
            const double t = point.time_s - d_points[i - 1].time_s;
            const auto move_back = [t](auto&& m) {
                m.col(2) += t * (m.col(1) + t / 2 * m.col(0));
                m.col(1) += t * m.col(0);
            };
            move_back(pull.transpose());
            move_back(weight);
            move_back(weight.transpose());
        }
        return d_points;
    }

private:
    std::vector<Point> d_points;
};

} // namespace gr::leolink::dsp
