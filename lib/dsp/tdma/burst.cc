#include "dsp/tdma/burst.h"

#include <iomanip>

namespace gr::leolink::dsp {

namespace {

constexpr double jump_sigmas = 5; ///< fewer would take noise for a wrap

std::string text(double value)
{
    std::ostringstream stream;
    stream << std::setprecision(15) << value;
    return stream.str();
}

std::string fault(const PhaseRow& row, double earliest_s)
{
    if (std::isnan(row.time_s))
        return "time_s is missing";
    if (std::abs(row.time_s) > 1e11)
        return "time_s must be from -1e11 to 1e11, not " + text(row.time_s);
    if (row.time_s < earliest_s)
        return "time_s is out of order: " + text(row.time_s) + " follows " + text(earliest_s);
    if (row.measured() && (row.sigma_cycles <= 0 || row.sigma_cycles > 1e12))
        return "sigma_cycles must be above 0 and at most 1e12, not " + text(row.sigma_cycles);
    if (row.measured() && std::abs(row.phase_cycles) > 1e12)
        return "phase_cycles must be from -1e12 to 1e12, not " + text(row.phase_cycles);
    return {};
}

} // namespace

const PhaseRow* first_measured(const Burst& burst)
{
    const auto row = std::find_if(burst.begin(), burst.end(), [](auto& r) { return r.measured(); });
    return row == burst.end() ? nullptr : &*row;
}

std::optional<std::pair<std::size_t, std::string>> first_fault(const std::vector<PhaseRow>& rows,
                                                               double earliest_s)
{
    for (std::size_t i = 0; i < rows.size(); earliest_s = rows[i++].time_s)
        if (auto why = fault(rows[i], earliest_s); !why.empty())
            return {{i, std::move(why)}};
    return {};
}

void unwrap(Burst& burst, const PhaseModel& model)
{
    std::vector<PhaseRow*> rows;
    std::vector<double> slopes;
    for (PhaseRow& row : burst) {
        if (!row.measured())
            continue;
        if (!rows.empty() && row.time_s > rows.back()->time_s)
            slopes.push_back((row.phase_cycles - rows.back()->phase_cycles) /
                             (row.time_s - rows.back()->time_s));
        rows.push_back(&row);
    }

    // Wraps are in the minority, so the median slope is free of them.
    double slope_hz = model.frequency_hz;
    double slope_sigma_hz = model.frequency_sigma_hz;
    if (slopes.size() >= 3) {
        std::nth_element(slopes.begin(), slopes.begin() + slopes.size() / 2, slopes.end());
        slope_hz = slopes[slopes.size() / 2];
        slope_sigma_hz = 0;
    }

    double wraps_cycles = 0;
    for (std::size_t i = 1; i < rows.size(); ++i) {
        const PhaseRow& before = *rows[i - 1];
        PhaseRow& row = *rows[i];
        const double span_s = row.time_s - before.time_s;
        const double jump =
            row.phase_cycles - wraps_cycles - before.phase_cycles - slope_hz * span_s;
        const double variance = row.variance() + before.variance() +
                                model.phase_diffusion * span_s + square(slope_sigma_hz * span_s);
        if (square(jump) > square(jump_sigmas) * variance)
            wraps_cycles += std::rint(jump * model.ambiguity) / model.ambiguity;
        row.phase_cycles -= wraps_cycles;
    }
}

} // namespace gr::leolink::dsp
