#pragma once

#include <array>
#include <cstdint>
#include <functional>
#include <vector>

namespace gr::leolink {

/// Piece k of a path covers the reception times from k / 4 to (k + 1) / 4 s, Unix time.
constexpr int path_pieces_per_second = 4;

/// The longest delay that a path may have: 150,000 km.
constexpr double longest_delay_s = 0.5;

/// The radio path over one piece, as polynomials (constant first) in u, which runs from 0 to 1.
struct PathPiece {
    std::array<double, 8> group_delay_s; ///< delays the modulation
    std::array<double, 8> phase_delay_s; ///< delays the carrier
    std::array<double, 2> amplitude;     ///< voltage gain
    std::array<double, 2> clearance_deg; ///< the path is blocked where this is negative
};

/// Returns `count` pieces from number `first` on. Blocks call it as their stream advances.
using PathSource = std::function<std::vector<PathPiece>(std::int64_t first, int count)>;

} // namespace gr::leolink
