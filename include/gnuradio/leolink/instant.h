#pragma once

#include <cmath>
#include <cstdint>

namespace gr::leolink {

/// A Unix time. The fraction stands apart because one double would resolve only 240 ns.
struct Instant {
    std::int64_t seconds = 0;
    double fraction = 0; ///< in [0, 1)

    Instant operator+(double elapsed_s) const
    {
        const double sum = fraction + elapsed_s;
        const double whole = std::floor(sum);
        return {seconds + static_cast<std::int64_t>(whole), sum - whole};
    }

    double operator-(const Instant& earlier) const
    {
        return static_cast<double>(seconds - earlier.seconds) + (fraction - earlier.fraction);
    }

    double unix_s() const { return static_cast<double>(seconds) + fraction; }
};

} // namespace gr::leolink
