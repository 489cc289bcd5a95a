#include "common.h"

#include "dsp/timing/clock_filter.h"
#include "dsp/timing/time_scale.h"

using namespace gr::leolink::dsp;

namespace {

/// Independent clock filters that are read at the same times.
struct ClockFilters {
    std::vector<ClockFilter> each;
};

ClockFilters make_filters(std::size_t count, const py::object& model, bool paper, bool learn)
{
    const auto number = [](const py::object& from, const char* name) {
        return from.attr(name).cast<double>();
    };
    const auto variance = [&](const char* name) { return std::pow(number(model, name), 2); };
    ClockSettings settings{{}, paper, learn, LearntOffset::none};
    settings.noise.bias_diffusion = number(model.attr("oscillator"), "bias_diffusion");
    settings.noise.drift_diffusion = number(model.attr("oscillator"), "drift_diffusion");
    settings.noise.gnss = {variance("gnss_sigma_s"), variance("gnss_wander_s"),
                           number(model, "gnss_wander_time_s")};
    settings.noise.ptp.white = variance("ptp_sigma_s");
    settings.noise.slow = variance("gnss_slow_s");
    if (model.attr("gnss_offset_s").is_none())
        settings.learnt_offset = LearntOffset::gnss;
    if (model.attr("ptp_offset_s").is_none())
        settings.learnt_offset = LearntOffset::ptp;
    return {std::vector(count, ClockFilter(settings))};
}

py::array_t<double> run_filters(ClockFilters& filters, const Array<double>& time_s,
                                const Array<double>& gnss_s, const Array<double>& ptp_s)
{
    const py::ssize_t steps = time_s.size();
    const py::ssize_t size = filters.each.size() * steps;
    if (gnss_s.size() != size || ptp_s.size() != size)
        throw py::value_error("there must be a reading, or NaN, for each clock and time");
    py::array_t<double> fields({py::ssize_t{5}, size});
    auto out = fields.mutable_unchecked<2>();
    const double* times = time_s.data();
    const double* gnss = gnss_s.data();
    const double* ptp = ptp_s.data();
    for (py::ssize_t k = 0; k < size; ++k) {
        const auto estimate = filters.each[k / steps].step(times[k % steps], gnss[k], ptp[k]);
        out(0, k) = estimate.bias_s;
        out(1, k) = estimate.drift;
        out(2, k) = estimate.bias_sigma_s;
        out(3, k) = estimate.alarm;
        out(4, k) = estimate.gnss_sigma_s;
    }
    return fields;
}

py::dict findings(const ClockFilters& filters)
{
    const ClockFilter& filter = filters.each.at(0);
    const ClockMonitor& leader = filter.leader();
    const ClockNoise& noise = leader.noise();
    return py::dict(
        "gnss_read"_a = leader.has_read_gnss(), "ptp_read"_a = leader.has_read_ptp(),
        "learnt"_a = filter.has_learnt(), "misfits"_a = filter.misfits(),
        "steered"_a = filter.seems_steered(), "drift_diffusion"_a = noise.drift_diffusion,
        "gnss_sigma_s"_a = std::sqrt(noise.gnss.white),
        "gnss_wander_s"_a = std::sqrt(noise.gnss.wander),
        "ptp_sigma_s"_a = std::sqrt(noise.ptp.white + noise.ptp.wander),
        "offset_s"_a = leader.offset().mean_s(), "offset_sigma_s"_a = leader.offset().sigma_s(),
        "constant_offset"_a = leader.offset().is_plain(),
        "millisecond_jumps"_a = leader.counts().millisecond_jumps,
        "clock_jumps"_a = leader.counts().clock_jumps,
        "ptp_overruled"_a = leader.counts().ptp_overruled);
}

double rounding_variance(const std::vector<double>& readings_s)
{
    Rounding rounding;
    for (const double reading_s : readings_s)
        rounding.take(reading_s);
    return rounding.variance();
}

py::tuple run_scale(TimeScale& scale, const Array<double>& time_s,
                    const std::vector<std::string>& names, const Array<double>& readings_s,
                    std::size_t joining)
{
    const py::ssize_t steps = time_s.size();
    const py::ssize_t count = names.size();
    if (readings_s.size() != steps * count)
        throw py::value_error("there must be a reading, or NaN, for each time and clock");
    py::array_t<double> epochs({py::ssize_t{3}, steps});
    py::array_t<double> shares({py::ssize_t{3}, steps, count});
    auto epoch_out = epochs.mutable_unchecked<2>();
    auto share_out = shares.mutable_unchecked<3>();
    std::vector<TimeScale::Share> row(count);
    scale.name_clocks(names);
    for (py::ssize_t n = 0; n < steps; ++n) {
        const auto epoch =
            scale.step(time_s.data()[n], readings_s.data() + n * count, row.data(), joining);
        epoch_out(0, n) = epoch.timescale_s;
        epoch_out(1, n) = epoch.gaussian_s;
        epoch_out(2, n) = epoch.nu;
        for (py::ssize_t k = 0; k < count; ++k) {
            share_out(0, n, k) = row[k].weight;
            share_out(1, n, k) = row[k].scale_s;
            share_out(2, n, k) = row[k].anomaly;
        }
    }
    return py::make_tuple(epochs, shares);
}

py::array_t<double> forecast(TimeScale& scale, double time_s, const std::vector<std::string>& names)
{
    py::array_t<double> fields({std::size_t{2}, names.size()});
    auto out = fields.mutable_unchecked<2>();
    scale.name_clocks(names);
    for (py::ssize_t k = 0; k < out.shape(1); ++k)
        std::tie(out(0, k), out(1, k)) = scale.forecast(k, time_s);
    return fields;
}

py::tuple fit_student_t(const Array<double>& samples, std::optional<double> nu)
{
    const auto fit = student_t::fit({samples.data(), samples.data() + samples.size()}, nu);
    return py::make_tuple(fit.location, fit.scale, fit.nu);
}

} // namespace

PYBIND11_MODULE(timing, m)
{
    m.attr("LARGEST_BIAS_S") = ClockState::largest_bias_s;
    m.attr("SLOW_TIMES_S") =
        py::make_tuple(ClockState::minutes_s, ClockState::hours_s, ClockState::days_s);
    m.def("rounding_variance", &rounding_variance);
    m.def("fit_student_t", &fit_student_t);
    py::class_<ClockFilters>(m, "ClockFilters")
        .def(py::init(&make_filters))
        .def("run", &run_filters)
        .def("findings", &findings)
        .def("__deepcopy__", [](const ClockFilters& filters, const py::dict&) { return filters; });
    py::class_<TimeScale>(m, "TimeScale")
        .def(py::init<std::optional<double>>())
        .def("run", &run_scale)
        .def("forecast", &forecast)
        .def("__deepcopy__", [](const TimeScale& scale, const py::dict&) { return scale; });
}
