#include "block_class.h"
#include "path_rows.h"

#include "dsp/tdma/lambda.h"
#include "dsp/tdma/stitcher.h"
#include "dsp/tdma/stream_extractor.h"
#include "dsp/tdma/unwrap.h"

#include <gnuradio/leolink/burst_phase_extractor.h>
#include <gnuradio/leolink/pdu_phase_extractor.h>
#include <gnuradio/leolink/phase_stitcher.h>
#include <gnuradio/leolink/phase_wipeoff.h>

#include <pybind11/eigen.h>

#include <numeric>

using namespace gr::leolink;
using dsp::PhaseRow, dsp::StitchedRow;

namespace {

using Rows = py::array_t<PhaseRow, py::array::c_style>;

dsp::BurstRows to_vector(const Rows& rows) { return {rows.data(), rows.data() + rows.size()}; }

/// Calls `take` with each run of rows that share a burst number.
template <class Take>
void for_each_burst(const std::vector<PhaseRow>& rows, Take take)
{
    for (auto first = rows.begin(), last = first; first != rows.end(); first = last) {
        last =
            std::find_if(first + 1, rows.end(), [&](auto& r) { return r.burst != first->burst; });
        take(dsp::BurstRows(first, last));
    }
}

py::array flattened(const std::vector<dsp::StitchedBurst>& bursts)
{
    std::vector<StitchedRow> rows;
    rows.reserve(std::accumulate(bursts.begin(), bursts.end(), std::size_t{},
                                 [](auto sum, auto& burst) { return sum + burst.size(); }));
    for (const auto& burst : bursts)
        rows.insert(rows.end(), burst.begin(), burst.end());
    return to_array(std::move(rows));
}

/// The rows of all the bursts, in Unix time. Each phase goes with its time as that is rounded.
py::array flattened(const std::vector<dsp::BurstPhases>& bursts)
{
    std::vector<PhaseRow> rows;
    for (const auto& phases : bursts) {
        for (PhaseRow row : phases.rows) {
            const Instant time = phases.time + row.time_s;
            row.time_s = time.unix_s();
            row.phase_cycles += phases.hint_hz * (Instant{} + row.time_s - time);
            rows.push_back(row);
        }
    }
    return to_array(std::move(rows));
}

void bind_settings(py::module& m)
{
    py::class_<PhaseModel>(m, "PhaseModel")
        .def(py::init<int, double, double, double, double, double, double, double>())
        .def_property_readonly("levels", [](const PhaseModel& self) {
            return std::array{self.phase_diffusion, self.frequency_diffusion, self.rate_diffusion,
                              self.rate_sigma_hz_per_s, self.jitter_cycles};
        });
    py::class_<FittedLevels>(m, "FittedLevels").def(py::init<bool, bool, bool, bool, bool>());
    py::class_<StitcherSettings>(m, "StitcherSettings")
        .def(py::init<PhaseModel, int, double, double, FittedLevels, double>());
    py::class_<BurstFormat>(m, "BurstFormat")
        .def(py::init<double, double, int, int, double, std::vector<dsp::Samples>>());
    py::class_<ExtractorSettings>(m, "ExtractorSettings")
        .def(py::init<BurstFormat, double, double>());
    py::class_<BurstSchedule>(m, "BurstSchedule")
        .def(py::init<Instant, double, std::optional<double>, double>());
}

void bind_stitching(py::module& m)
{
    using dsp::Stitcher;
    using Bursts = std::vector<dsp::StitchedBurst>;
    PYBIND11_NUMPY_DTYPE(PhaseRow, time_s, burst, phase_cycles, sigma_cycles);
    PYBIND11_NUMPY_DTYPE(StitchedRow, time_s, burst, phase_cycles, frequency_hz, sigma_cycles,
                         slip_probability, frequency_sigma_hz, filtered_phase_cycles,
                         filtered_frequency_hz, filtered_sigma_cycles, misfit, arc, wild, in_gap);
    m.attr("PHASE_ROW") = py::dtype::of<PhaseRow>();
    m.attr("STITCHED_ROW") = py::dtype::of<StitchedRow>();

    m.def("first_fault", [](const Rows& rows, double earliest_s) {
        return dsp::first_fault(to_vector(rows), earliest_s);
    });
    m.def("unwrapped", [](const Rows& rows, const PhaseModel& model) {
        std::vector<PhaseRow> out;
        for_each_burst(to_vector(rows), [&](dsp::BurstRows burst) {
            dsp::unwrap(burst, model, {model.frequency_hz, dsp::square(model.frequency_sigma_hz)});
            out.insert(out.end(), burst.begin(), burst.end());
        });
        return to_array(std::move(out));
    });
    m.def("motion", [](const PhaseModel& model, double span_s) {
        const dsp::Motion motion(model, span_s);
        return std::pair{motion.transition(), motion.noise};
    });
    m.def("solve_integers", [](const Eigen::MatrixXd& r, const Eigen::VectorXd& z, int width) {
        const auto best = released<dsp::IntegerSolution>(
            [&](auto& out) { out = dsp::solve_integers(r, z, width); });
        return py::make_tuple(best.integers, best.cost, best.proven);
    });

    py::class_<Stitcher>(m, "Stitcher")
        .def(py::init<StitcherSettings>())
        .def_property_readonly("latest_s", &Stitcher::latest_s)
        .def("fitted", &Stitcher::model)
        .def("push",
             [](Stitcher& self, const Rows& array) {
                 const auto rows = to_vector(array);
                 return flattened(released<Bursts>([&](auto& out) {
                     for_each_burst(
                         rows, [&](dsp::BurstRows burst) { self.push(std::move(burst), out); });
                 }));
             })
        .def("finish", [](Stitcher& self) {
            return flattened(released<Bursts>([&](auto& out) { self.finish(out); }));
        });
}

void bind_extractor(py::module& m)
{
    using dsp::StreamExtractor;
    using Bursts = std::vector<dsp::BurstPhases>;
    py::class_<StreamExtractor>(m, "StreamExtractor")
        .def(py::init(
            [](const ExtractorSettings& settings, const BurstSchedule& schedule, PathRows path) {
                return StreamExtractor(settings, schedule, to_path(std::move(path)));
            }))
        .def_property_readonly("found_hz", &StreamExtractor::found_hz)
        .def("stamp", [](StreamExtractor& self, dsp::Index sample,
                         Instant time) { return self.clock().stamp(sample, time); })
        .def("push",
             [](StreamExtractor& self, const Array<dsp::Sample>& in) {
                 return flattened(
                     released<Bursts>([&](auto& out) { self.push(in.data(), in.size(), out); }));
             })
        .def("finish", [](StreamExtractor& self) {
            return flattened(released<Bursts>([&](auto& out) { self.finish(out); }));
        });
}

void bind_blocks(py::module& m)
{
    block_class<burst_phase_extractor>(m, "burst_phase_extractor")
        .def(py::init(
            [](const ExtractorSettings& settings, const BurstSchedule& schedule, PathRows path) {
                return burst_phase_extractor::make(settings, schedule, to_path(std::move(path)));
            }));
    block_class<pdu_phase_extractor>(m, "pdu_phase_extractor")
        .def(py::init([](const ExtractorSettings& settings, double span_hz, PathRows path) {
            return pdu_phase_extractor::make(settings, span_hz, to_path(std::move(path)));
        }));
    block_class<phase_stitcher>(m, "phase_stitcher")
        .def(py::init(&phase_stitcher::make))
        .def("_fitted", &phase_stitcher::fitted);
    block_class<phase_wipeoff>(m, "phase_wipeoff").def(py::init(&phase_wipeoff::make));
}

} // namespace

PYBIND11_MODULE(tdma, m)
{
    py::module::import("gnuradio.gr");
    bind_settings(m);
    bind_stitching(m);
    bind_extractor(m);
    bind_blocks(m);
}
