#include "common.h"

#include "dsp/tracking/tracker.h"

#include <cstring>

using namespace gr::leolink::dsp::tracking;

namespace {

template <class Record>
constexpr py::ssize_t columns = sizeof(Record) / sizeof(double);

Array<double> to_rows(const std::vector<Estimate>& estimates)
{
    Array<double> rows({static_cast<py::ssize_t>(estimates.size()), columns<Estimate>});
    if (!estimates.empty())
        std::memcpy(rows.mutable_data(), estimates.data(), rows.nbytes());
    return rows;
}

Array<double> push(Tracker& tracker, const Array<double>& rows)
{
    if (rows.ndim() != 2 || rows.shape(1) != columns<Epoch>)
        throw py::value_error("each row must hold the fields of an Epoch");
    std::vector<Estimate> estimates;
    for (py::ssize_t n = 0; n < rows.shape(0); ++n) {
        Epoch epoch{};
        std::memcpy(static_cast<void*>(&epoch), rows.data(n), sizeof(epoch));
        tracker.update(epoch, estimates);
    }
    return to_rows(estimates);
}

} // namespace

PYBIND11_MODULE(tracker, m)
{
    py::class_<Levels>(m, "Levels")
        .def(py::init<double, double, double, double, double, double, double, double>());
    py::class_<TrackerSettings>(m, "TrackerSettings")
        .def(py::init<Levels, double, bool, double, double, int, bool, bool, bool>());
    py::class_<Tracker>(m, "Tracker")
        .def(py::init<TrackerSettings>())
        .def("push", &push)
        .def("release",
             [](Tracker& tracker) {
                 std::vector<Estimate> estimates;
                 tracker.release(estimates);
                 return to_rows(estimates);
             })
        .def("put_away", &Tracker::put_away)
        .def("early_outlier", &Tracker::early_outlier);
    m.attr("LONGEST_GAP_S") = longest_gap_s;
    m.attr("USUAL_LEAD_S") = usual_lead_s;
}
