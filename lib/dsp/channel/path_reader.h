#pragma once

#include "dsp/basics.h"

#include <gnuradio/leolink/instant.h>
#include <gnuradio/leolink/path.h>

namespace gr::leolink::dsp {

/// The path at one instant.
class PathPoint {
public:
    PathPoint(const PathPiece& piece, double u) : d_piece(piece), d_u(u) {}

    double group_delay_s() const { return value(d_piece.group_delay_s); }
    double phase_delay_s() const { return value(d_piece.phase_delay_s); }
    double amplitude() const
    {
        return value(d_piece.clearance_deg) < 0 ? 0 : value(d_piece.amplitude);
    }

    double phase_delay_rate() const
    {
        double sum = 0;
        for (int n = d_piece.phase_delay_s.size() - 1; n > 0; --n)
            sum = sum * d_u + n * d_piece.phase_delay_s[n];
        return sum * path_pieces_per_second;
    }

private:
    template <std::size_t terms>
    double value(const std::array<double, terms>& coefficients) const
    {
        double sum = 0;
        for (auto c = coefficients.rbegin(); c != coefficients.rend(); ++c)
            sum = sum * d_u + *c;
        return sum;
    }

    const PathPiece& d_piece;
    double d_u;
};

/// Reads a path at any time, fetching a few seconds of it as needed.
class PathReader {
public:
    explicit PathReader(PathSource source);

    /// The result is valid until the next call.
    PathPoint at(Instant time)
    {
        const double pieces = time.fraction * path_pieces_per_second;
        const auto whole = static_cast<Index>(pieces);
        const Index number = time.seconds * path_pieces_per_second + whole;
        if (number < d_first || number >= d_first + static_cast<Index>(d_pieces.size()))
            fetch_around(number);
        return {d_pieces[number - d_first], pieces - whole};
    }

private:
    void fetch_around(Index number);

    PathSource d_source;
    std::vector<PathPiece> d_pieces;
    Index d_first = 0;
};

} // namespace gr::leolink::dsp
