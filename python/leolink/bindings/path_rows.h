#pragma once

#include "common.h"

#include <gnuradio/leolink/path.h>

#include <pybind11/functional.h>

#include <cstring>

/// Python gives a path as a function that returns one row of coefficients for each piece.
using PathRows = std::function<py::object(std::int64_t, int)>;

/// None stays empty.
inline gr::leolink::PathSource to_path(PathRows path)
{
    using gr::leolink::PathPiece;
    if (!path)
        return {};
    return [path = std::move(path)](std::int64_t first, int count) {
        const py::gil_scoped_acquire acquire;
        try {
            const auto rows = path(first, count).cast<Array<double>>();
            std::vector<PathPiece> pieces(rows.nbytes() / sizeof(PathPiece));
            std::memcpy(pieces.data(), rows.data(), pieces.size() * sizeof(PathPiece));
            return pieces;
        } catch (const py::error_already_set& error) {
            throw std::invalid_argument(py::str(error.value()));
        }
    };
}
