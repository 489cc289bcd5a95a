#include "common.h"

#include "blocks/backpressure.h"

#include <pmt/pmt.h>

namespace {

// The pmt module converts in Python, which is slow. So numbers are converted here, and `other`
// is called only for the rest.

pmt::pmt_t to_pmt(const py::dict& fields, const py::function& other)
{
    pmt::pmt_t dictionary = pmt::make_dict();
    for (const auto& [key, value] : fields) {
        const auto converted = PyFloat_Check(value.ptr()) ? pmt::from_double(value.cast<double>())
                                                          : other(value).cast<pmt::pmt_t>();
        dictionary = pmt::dcons(pmt::cons(pmt::mp(key.cast<std::string>()), converted), dictionary);
    }
    return dictionary;
}

py::dict from_pmt(const pmt::pmt_t& dictionary, const py::function& other)
{
    py::dict fields;
    for (auto rest = dictionary; !pmt::is_null(rest); rest = pmt::cdr(rest)) {
        if (!pmt::is_pair(rest) || !pmt::is_pair(pmt::car(rest)) ||
            !pmt::is_symbol(pmt::caar(rest)))
            throw py::value_error("a message must be a dictionary or a PDU");
        const auto value = pmt::cdar(rest);
        fields[py::str(pmt::symbol_to_string(pmt::caar(rest)))] =
            pmt::is_real(value) ? py::float_(pmt::to_double(value)) : other(value);
    }
    return fields;
}

} // namespace

PYBIND11_MODULE(messages, m)
{
    py::module::import("gnuradio.gr");
    m.def("to_pmt", &to_pmt);
    m.def("from_pmt", &from_pmt);
    m.def("owners",
          [](const gr::basic_block& block) { return block.weak_from_this().use_count(); });
    m.def("wait_for_room", &gr::leolink::wait_for_room, "sender"_a, "port"_a, "patient"_a = true,
          py::call_guard<py::gil_scoped_release>());
}
