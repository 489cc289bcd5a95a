#pragma once

#include "dsp/timing/ensemble_clock.h"
#include "dsp/timing/student_t.h"

#include <cmath>
#include <map>
#include <string>

namespace gr::leolink::dsp {

/// The time of an ensemble of clocks, from their differences alone.
///
/// Each clock's reading less its predicted offset is one estimate of that time. These are combined
/// by Student-t maximum likelihood, with a learnt scale for each clock.
class TimeScale {
public:
    struct Epoch {
        double timescale_s; ///< against the readings' reference; NaN if no clock was read
        double gaussian_s;  ///< the same, had every prediction been weighted by its variance alone
        double nu;
    };

    /// What became of one reading.
    struct Share {
        double weight = NAN;  ///< NaN where there was none
        double scale_s = NAN; ///< of the clock's prediction error; NaN while it is on trial
        bool anomaly = false;
    };

    /// Without `nu`, the degrees of freedom are estimated.
    explicit TimeScale(std::optional<double> nu);

    /// Says whose readings the next steps will get. A copy must be told again.
    void name_clocks(const std::vector<std::string>& names);
    /// Takes a reading and fills a share for each name. NaN is no reading, and each clock's time
    /// must rise. The last `joining` clocks have kept another time: they are put on this one, and
    /// have no say in it.
    Epoch step(double time_s, const double* readings_s, Share* shares, std::size_t joining = 0);
    /// A named clock's offset from the time scale, and the variance of that: infinite until its
    /// drift has shown.
    std::pair<double, double> forecast(std::size_t clock, double time_s) const;

private:
    struct Entry {
        EnsembleClock* clock;
        Share* share;
        double reading_s;
        double dt_s;
        double estimate_s;
    };

    double found(const std::vector<Entry>& voters, double time_s);
    double vote(const std::vector<Entry>& voters, double time_s);
    double by_reference(double time_s) const { return d_location_s + d_rate * (time_s - d_time_s); }
    double search();
    void share_out(const std::vector<Entry>& voters) const;
    static void watch(const std::vector<Entry>& entries, double location_s, bool founding);
    void learn_nu();

    std::map<std::string, EnsembleClock> d_clocks;
    std::vector<EnsembleClock*> d_named;
    student_t::Values d_estimates_s, d_precisions, d_weights; ///< of the voters
    student_t::Values d_squares; ///< of their errors in scales, since nu was last estimated
    student_t::NuEvidence d_nu_evidence;
    double d_nu;
    bool d_nu_is_free;
    int d_votes = 0;
    std::int64_t d_epochs = 0;
    double d_time_s = NAN; ///< of the last epoch with a reading
    double d_location_s = NAN;
    double d_rate = 0;                ///< of the time scale against the reference, then
    double d_reference_error_s = NAN; ///< the usual size of the error of by_reference()
    double d_gaussian_lead_s = 0;
};

} // namespace gr::leolink::dsp
