#pragma once

#include "dsp/modes/builder.h"
#include "dsp/receiver/framing/description.h"
#include "dsp/receiver/output.h"
#include "dsp/receiver/track_manager.h"

#include <map>

namespace gr::leolink::dsp {

/// The stages for a part of the band, with a lane for each signal that is in it at one time.
class Subband {
public:
    /// `origin_s` is the time of its first sample. Its lanes are numbered from `first_lane`.
    Subband(const ReceiverSettings& settings, double origin_s, int first_lane,
            const std::vector<Description>& described);
    Subband(const Subband&) = delete;

    double offset_hz() const { return d_offsets_hz.rbegin()->second; }
    void set_offset_hz(double offset_hz);
    void set_haste(Haste haste) { d_haste = haste; }
    void set_repair(bool repair);
    void enable_soft_symbols(SoftSymbols::Merge merge);

    /// These append to `out`, and leave Measured::time and Measured::doppler_hz to the caller.
    /// IQ takes two values a sample.
    void push(const std::vector<float>& values, ReceiverOutput& out);
    void finish(ReceiverOutput& out);

private:
    struct LaneWork {
        LaneWork(std::vector<Chain> chains, TrackManager::Setting setting)
            : manager(std::move(chains), std::move(setting), results)
        {
        }

        Results results;
        TrackManager manager;
    };

    Framers framers() const;
    void collect(double soft_before, ReceiverOutput& out);
    Measured read(const Symbols& symbols, const Transmitter& transmitter) const;

    ReceiverSettings d_settings;
    const std::vector<Description>& d_described;
    double d_origin_s;
    int d_first_lane;
    Stages d_stages;
    Haste d_haste = Haste::none;
    bool d_soft = false;
    std::list<LaneWork> d_lanes;
    std::map<double, double> d_offsets_hz; ///< by the time from which each holds
};

} // namespace gr::leolink::dsp
