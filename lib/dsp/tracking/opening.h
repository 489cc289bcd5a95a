// Outliers among the first points of a pass.
//
// A filter that knows neither the frequency nor its slope believes whatever comes first. So for
// each of the first three Dopplers a fork goes on without it, until later points have shown which
// account is the most probable.
#pragma once

#include "robust_filter.h"

namespace gr::leolink::dsp::tracking {

class Opening {
public:
    static constexpr int doubted = 3;        ///< points at the start of a pass
    static constexpr int decided_after = 12; ///< points

    explicit Opening(RobustFilter filter) : d_accounts{{std::move(filter)}} {}

    /// The innovation is that of the account which led before this reading: a true forecast. The
    /// likelihoods add up to that of the account which leads in the end.
    Outcome step(double dt_s, const Reading& reading, const Prediction& prediction);
    std::vector<Solution> release();
    void change_orbit(double lead_sigma_s);

    /// The epoch, counted from the link's first, that this pass now leaves out, or -1.
    long long left_out() const { return d_accounts.front().left_out; }

private:
    struct Account {
        RobustFilter filter;
        double log_weight = 0;
        long long left_out = -1;
    };

    void label(std::vector<Solution>& solutions);

    std::vector<Account> d_accounts;       ///< the most probable first
    std::vector<double> d_forecast_errors; ///< of the epochs that are held back
    long long d_epochs = 0;
    int d_points = 0; ///< Dopplers in this pass
};

} // namespace gr::leolink::dsp::tracking
