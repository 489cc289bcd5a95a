#include "common.h"

#include <array>
#include <charconv>
#include <cmath>

namespace {

/// As Python's repr has it, which takes ten times as long. NaN is an empty cell.
void append(std::string& text, double value)
{
    if (std::isnan(value))
        return;
    const double size = std::abs(value);
    const bool fixed = size == 0 || (size >= 1e-4 && size < 1e16);
    std::array<char, 32> cell{};
    const auto format = fixed ? std::chars_format::fixed : std::chars_format::scientific;
    text.append(cell.data(), std::to_chars(cell.begin(), cell.end(), value, format).ptr);
    if (fixed && value == std::rint(value))
        text += ".0";
}

/// Only one of the three is filled.
struct Column {
    explicit Column(const py::handle& cells)
    {
        if (!py::isinstance<py::array>(cells))
            texts = cells.cast<std::vector<std::string>>();
        else if (cells.cast<py::array>().dtype().kind() == 'f')
            floats = copied<double>(cells);
        else
            integers = copied<std::int64_t>(cells);
    }

    template <class T>
    static std::vector<T> copied(const py::handle& cells)
    {
        const auto array = cells.cast<Array<T>>();
        return {array.data(), array.data() + array.size()};
    }

    std::size_t size() const { return floats.size() + integers.size() + texts.size(); }

    std::vector<double> floats;
    std::vector<std::int64_t> integers;
    std::vector<std::string> texts;
};

std::string format_rows(const py::list& cells)
{
    const std::vector<Column> columns(cells.begin(), cells.end());
    const std::size_t rows = columns.empty() ? 0 : columns[0].size();
    for (const Column& column : columns)
        if (column.size() != rows)
            throw py::value_error("the columns of a block must be of one length");
    std::string text;
    for (std::size_t row = 0; row < rows; ++row) {
        for (const Column& column : columns) {
            if (!column.floats.empty())
                append(text, column.floats[row]);
            else
                text +=
                    column.texts.empty() ? std::to_string(column.integers[row]) : column.texts[row];
            text += ',';
        }
        text.back() = '\n';
    }
    return text;
}

} // namespace

PYBIND11_MODULE(table, m) { m.def("format_rows", &format_rows); }
