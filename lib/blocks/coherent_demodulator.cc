#include <gnuradio/leolink/coherent_demodulator.h>

#include "dsp/afsk/coherent_demodulator.h"
#include "kernel_block.h"

namespace gr::leolink {

namespace {

using Decision = dsp::CoherentDemodulator::Decision;

class coherent_demodulator_impl final : public coherent_demodulator, public kernel_block {
public:
    explicit coherent_demodulator_impl(const DemodulatorSettings& settings)
        : gr::block("coherent_demodulator", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::makev(1, 5, {sizeof(std::uint8_t), sizeof(float)})),
          kernel_block(false), d_demodulator(settings), d_clock(settings.sample_rate, {})
    {
    }

private:
    /// Nothing here needs the date, but the user is to hear of lost samples.
    dsp::SampleClock& clock() override { return d_clock; }

    void renew() override
    {
        d_demodulator.renew();
        d_clock = {d_clock.sample_rate(), {}};
    }

    void feed(const void* items, int count) override
    {
        d_demodulator->push(static_cast<const gr_complex*>(items), count, d_decisions);
        d_clock.forget_before(origin() + nitems_read(0));
    }

    void finish() override { d_demodulator->finish(d_decisions); }

    void deliver() override
    {
        const auto out = std::exchange(d_decisions, {});
        std::vector<std::uint8_t> bits;
        bits.reserve(out.size());
        for (const Decision& decision : out)
            bits.push_back(decision.bit);
        emit(0, bits);
        emit(1, out, [](auto& d) { return dsp::two_pi * dsp::wrap_cycles(d.phase_cycles); });
        emit(2, out, &Decision::doppler_hz);
        emit(3, out, &Decision::drift_hz_per_s);
        emit(4, out, &Decision::covariance_trace);
    }

    Renewable<dsp::CoherentDemodulator> d_demodulator;
    std::vector<Decision> d_decisions;
    dsp::SampleClock d_clock;
};

} // namespace

coherent_demodulator::sptr coherent_demodulator::make(const DemodulatorSettings& settings)
{
    return gnuradio::make_block_sptr<coherent_demodulator_impl>(settings);
}

} // namespace gr::leolink
