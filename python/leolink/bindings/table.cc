#include "common.h"

#include <algorithm>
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

    /// Rows must be asked for in their order.
    const std::string& cell(std::size_t row)
    {
        if (!texts.empty())
            return texts[row];
        if (!integers.empty()) {
            if (row == 0 || integers[row] != integers[row - 1])
                last = std::to_string(integers[row]);
        } else if (row == 0 || floats[row] != floats[row - 1] || floats[row] == 0) { // 0 has a sign
            last.clear();
            append(last, floats[row]);
        }
        return last;
    }

    std::vector<double> floats;
    std::vector<std::int64_t> integers;
    std::vector<std::string> texts;
    std::string last; ///< the text of the number above, which many a column repeats
};

std::string format_rows(const py::list& cells)
{
    std::vector<Column> columns(cells.begin(), cells.end());
    const std::size_t rows = columns.empty() ? 0 : columns[0].size();
    for (const Column& column : columns)
        if (column.size() != rows)
            throw py::value_error("the columns of a block must be of one length");
    std::string text;
    for (std::size_t row = 0; row < rows; ++row) {
        for (Column& column : columns) {
            text += column.cell(row);
            text += ',';
        }
        text.back() = '\n';
    }
    return text;
}

/// An empty cell is NaN. False for all else that is not plainly a number.
bool parse(std::string_view cell, double& value)
{
    cell.remove_prefix(std::min(cell.find_first_not_of(' '), cell.size()));
    cell.remove_suffix(cell.size() - (cell.find_last_not_of(' ') + 1));
    value = NAN;
    if (cell.empty())
        return true;
    if (cell.size() > 1 && cell[0] == '+' && cell[1] != '-')
        cell.remove_prefix(1);
    const auto [stop, error] = std::from_chars(cell.begin(), cell.end(), value);
    return error == std::errc() && stop == cell.end() && cell.back() != ')'; // as in nan(text)
}

/// An array with a row for each wanted column. None unless every line has `width` cells, and the
/// wanted ones are numbers or empty.
py::object parse_columns(const std::vector<std::string_view>& lines, char delimiter,
                         std::size_t width, const std::vector<std::size_t>& wanted)
{
    py::array_t<double> numbers({wanted.size(), lines.size()});
    double* out = numbers.mutable_data();
    std::vector<std::string_view> cells;
    for (std::size_t row = 0; row < lines.size(); ++row) {
        cells.clear();
        for (std::size_t from = 0; from <= lines[row].size(); from += cells.back().size() + 1)
            cells.push_back(lines[row].substr(from, lines[row].find(delimiter, from) - from));
        if (cells.size() != width)
            return py::none();
        for (std::size_t k = 0; k < wanted.size(); ++k)
            if (!parse(cells.at(wanted[k]), out[k * lines.size() + row]))
                return py::none();
    }
    return numbers;
}

} // namespace

PYBIND11_MODULE(table, m)
{
    m.def("format_rows", &format_rows);
    m.def("parse_columns", &parse_columns);
}
