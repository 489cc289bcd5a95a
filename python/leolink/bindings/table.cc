#include "common.h"

#include <algorithm>
#include <charconv>
#include <cmath>

namespace {

constexpr std::size_t longest_number = 32; // characters

/// As Python's repr has it, which takes ten times as long. NaN is an empty cell. Returns the end.
char* write(char* to, double value)
{
    if (std::isnan(value))
        return to;
    const double size = std::abs(value);
    const bool fixed = size == 0 || (size >= 1e-4 && size < 1e16);
    const auto format = fixed ? std::chars_format::fixed : std::chars_format::scientific;
    to = std::to_chars(to, to + longest_number, value, format).ptr;
    return fixed && value == std::rint(value) ? std::copy_n(".0", 2, to) : to;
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

    std::size_t most_characters() const
    {
        std::size_t count = size() * (longest_number + 1);
        for (const std::string& text : texts)
            count += text.size();
        return count;
    }

    /// Rows must be written in their order, into one buffer. Returns the end.
    char* write_cell(char* to, std::size_t row)
    {
        if (!texts.empty())
            return std::copy(texts[row].begin(), texts[row].end(), to);
        if (!integers.empty())
            return std::to_chars(to, to + longest_number, integers[row]).ptr;
        if (row > 0 && floats[row] == floats[row - 1] && floats[row] != 0) // 0 has a sign
            return std::copy(last.begin(), last.end(), to);
        last = std::string_view(to, write(to, floats[row]) - to);
        return to + last.size();
    }

    std::vector<double> floats;
    std::vector<std::int64_t> integers;
    std::vector<std::string> texts;
    std::string_view last; ///< the text of the number above, which many a column repeats
};

py::str format_rows(const py::list& cells)
{
    std::vector<Column> columns(cells.begin(), cells.end());
    const std::size_t rows = columns.empty() ? 0 : columns[0].size();
    std::size_t room = 0;
    for (const Column& column : columns) {
        if (column.size() != rows)
            throw py::value_error("the columns of a block must be of one length");
        room += column.most_characters();
    }
    std::vector<char> text(room + 1);
    char* end = text.data();
    for (std::size_t row = 0; row < rows; ++row) {
        for (Column& column : columns) {
            end = column.write_cell(end, row);
            *end++ = ',';
        }
        end[-1] = '\n';
    }
    return {text.data(), static_cast<std::size_t>(end - text.data())};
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
