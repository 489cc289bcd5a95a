#include "dsp/channel/path_reader.h"

namespace gr::leolink::dsp {

namespace {
constexpr int pieces_fetched = 128; ///< more means fewer calls into the source
constexpr int pieces_behind = 4;    ///< covers a look back by the longest delay
} // namespace

PathReader::PathReader(PathSource source) : d_source(std::move(source))
{
    if (!d_source)
        throw std::invalid_argument("path must be a function that returns path pieces");
}

void PathReader::fetch_around(Index number)
{
    auto pieces = d_source(number - pieces_behind, pieces_fetched);
    checked("the number of path pieces", pieces.size(), pieces_fetched, pieces_fetched);
    for (const PathPiece& piece : pieces)
        for (const double u : {0.0, 1.0})
            checked("the path's delay in s", PathPoint(piece, u).group_delay_s(), 0,
                    longest_delay_s);
    d_pieces = std::move(pieces);
    d_first = number - pieces_behind;
}

} // namespace gr::leolink::dsp
