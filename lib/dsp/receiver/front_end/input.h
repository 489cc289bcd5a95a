#pragma once

#include "dsp/downconverter.h"
#include "dsp/receiver/front_end/remodulator.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Fills a stream with one band of the receiver's input.
class Input {
public:
    /// The rates are in samples a symbol. With a remodulator, audio is first made into IQ.
    Input(double in_rate, int rate, Downconverter::Band band,
          std::optional<Remodulator> remodulator = {})
        : stream(rate, band.noise_bandwidth()), d_downconverter(in_rate, rate, band),
          d_remodulator(std::move(remodulator))
    {
    }

    bool rebuilds_iq() const { return d_remodulator && d_remodulator->knows_scale(); }

    void retune(double centre) { d_downconverter.retune(centre); }

    void push(const Sample* iq, Index count) { take(iq, count); }
    void push(const float* audio, Index count)
    {
        if (!d_remodulator)
            return take(audio, count);
        d_iq.clear();
        d_remodulator->push(audio, count, d_iq);
        take(d_iq.data(), d_iq.size());
    }

    Stream stream;

private:
    template <class T>
    void take(const T* samples, Index count)
    {
        d_downconverter.push(samples, count, stream.samples);
        stream.forget_old();
    }

    Downconverter d_downconverter;
    std::optional<Remodulator> d_remodulator;
    Samples d_iq;
};

} // namespace gr::leolink::dsp
