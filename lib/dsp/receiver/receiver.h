#pragma once

#include "dsp/receiver/front_end/scanner.h"
#include "dsp/receiver/subband.h"
#include "dsp/sample_clock.h"

namespace gr::leolink::dsp {

/// Audio or IQ in, AX.25 frames and soft symbols out. docs/receiver-theory.md has the method.
///
/// A search of up to `carrier_search_hz` is one subband. A wider one opens a subband wherever the
/// scanner sees a signal, and closes it when that has gone.
class Receiver {
public:
    using Output = ReceiverOutput;

    explicit Receiver(const ReceiverSettings& settings);
    Receiver(const Receiver&) = delete;

    SampleClock& clock() { return d_clock; }
    void enable_soft_symbols(SoftSymbols::Merge merge = SoftSymbols::Merge::all);
    void set_repair(bool repair);
    void set_haste(Haste haste);

    /// Moves the search for the carrier. A frame that is on the air just then may be lost.
    void set_offset_hz(double offset_hz);

    /// These append to `out`. Audio is real, and the other signals are complex.
    void push(const float* audio, Index count, Output& out);
    void push(const Sample* iq, Index count, Output& out);
    void finish(Output& out);

private:
    struct Open {
        std::unique_ptr<Subband> subband;
        double wanted_s; ///< when the scanner last saw a signal in it
    };

    /// A frame that another lane may find too.
    struct Held {
        Frame frame;
        double found_s;
        bool delivered;
    };

    void take(const float* values, Index count, Output& out);
    void process(Output& out);
    void scan(Scanner& scanner, Output& found);
    Subband& open(double offset_hz, double search_hz, double origin_s);
    void deliver(Output found, double settled_s, Output& out);
    void complete(Measured& reading) const;

    ReceiverSettings d_settings;
    std::vector<Description> d_described;
    SampleClock d_clock;
    std::optional<Scanner> d_scanner;
    std::list<Open> d_open;
    int d_lanes_opened = 0;
    std::optional<SoftSymbols::Merge> d_soft;
    Haste d_haste = Haste::none;
    std::deque<Held> d_held;
    std::map<double, double> d_offsets_hz; ///< by the time from which each holds

    /// Input is processed in blocks of one size, so how it arrives cannot matter.
    std::vector<float> d_block;
    std::size_t d_filled = 0;
    double d_block_s, d_now_s = 0;
    Index d_blocks = 0;
    std::deque<std::vector<float>> d_recent; ///< blocks, for a subband that opens late
};

} // namespace gr::leolink::dsp
