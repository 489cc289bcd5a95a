#include "dsp/tdma/burst.h"

#include <iomanip>

namespace gr::leolink::dsp {

namespace {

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

const PhaseRow* first_measured(const BurstRows& burst)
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

} // namespace gr::leolink::dsp
