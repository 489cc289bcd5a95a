#pragma once

#include "dsp/receiver/framing/framer.h"
#include "dsp/receiver/framing/soft_symbols.h"

#include <deque>
#include <map>
#include <optional>

namespace gr::leolink::dsp {

struct DecodedFrame {
    Decoded decoded;
    Symbols symbols;
    Transmitter transmitter;
};

/// A burst that gave no frame.
struct Failure {
    bool framed; ///< a framer recognised it
    Symbols symbols;
    Transmitter transmitter;
};

/// The recent stretches of time that something holds for.
class Intervals {
public:
    void add(double from, double to)
    {
        while (!d_intervals.empty() && d_intervals.front().second < to - 2 * history_symbols)
            d_intervals.pop_front();
        d_intervals.emplace_back(from, to);
    }

    bool overlap(double from, double to) const
    {
        return std::any_of(d_intervals.rbegin(), d_intervals.rend(),
                           [&](auto& one) { return one.first <= to && from < one.second; });
    }

    bool contain(double time) const { return overlap(time, time); }

    /// The latest end of those that begin before `time`.
    double end_before(double time) const
    {
        double end = -HUGE_VAL;
        for (const auto& [from, to] : d_intervals)
            end = from < time ? std::max(end, to) : end;
        return end;
    }

private:
    std::deque<std::pair<double, double>> d_intervals;
};

/// What all the bursts of one signal share.
struct Results {
    SoftSymbols::Runs soft_before(double time)
    {
        return soft ? soft->release(time) : SoftSymbols::Runs{};
    }

    bool repair = true;
    std::vector<DecodedFrame> frames;
    std::vector<Failure> failures;
    std::optional<SoftSymbols> soft;            ///< if anyone wants them
    std::map<std::string, Symbols> near_misses; ///< each branch's last view of a frame that failed
    Intervals framed;                           ///< what the frames so far have used
    Intervals explained;                        ///< the same with their preambles and tails
};

} // namespace gr::leolink::dsp
