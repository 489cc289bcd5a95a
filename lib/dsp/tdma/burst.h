// The phases of one burst, as the stitchers take them.
#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/tdma_settings.h>

#include <algorithm>
#include <optional>
#include <string>

namespace gr::leolink::dsp {

/// Without a finite phase and sigma, it only asks for an estimate at its time.
struct PhaseRow {
    double time_s;
    double burst;
    double phase_cycles;
    double sigma_cycles;

    bool measured() const { return std::isfinite(phase_cycles) && std::isfinite(sigma_cycles); }

    /// No phase is taken as better than a millionth of a cycle, which keeps the filters stable.
    double variance() const { return square(std::max(sigma_cycles, 1e-6)); }
};

using BurstRows = std::vector<PhaseRow>;

/// The first row that has a measurement, or null.
const PhaseRow* first_measured(const BurstRows& burst);

/// The index of the first row that cannot be used, and why. None may lie before `earliest_s`.
std::optional<std::pair<std::size_t, std::string>> first_fault(const std::vector<PhaseRow>& rows,
                                                               double earliest_s);

} // namespace gr::leolink::dsp
