#include <gnuradio/leolink/coherent_demodulator.h>

#include "backpressure.h"
#include "dsp/afsk/coherent_demodulator.h"
#include "kernel_block.h"
#include "phase_messages.h"

namespace gr::leolink {

namespace {

using Decision = dsp::CoherentDemodulator::Decision;

class coherent_demodulator_impl final : public coherent_demodulator, public kernel_block {
public:
    coherent_demodulator_impl(const DemodulatorSettings& settings, const SymbolBursts& bursts,
                              Instant start)
        : gr::block("coherent_demodulator", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::makev(1, 5, {sizeof(std::uint8_t), sizeof(float)})),
          kernel_block(false), d_demodulator(settings, bursts), d_carrier_hz(settings.carrier_hz),
          d_start(start), d_clock(settings.sample_rate, start)
    {
        message_port_register_out(d_port);
    }

private:
    dsp::SampleClock& clock() override { return d_clock; }

    void renew() override
    {
        d_demodulator.renew();
        d_clock = {d_clock.sample_rate(), d_start};
    }

    void feed(const void* items, int count) override
    {
        d_demodulator->push(static_cast<const gr_complex*>(items), count, d_decisions);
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
        for (dsp::BurstRows& rows : d_demodulator->take_bursts()) {
            const double first_s = rows.front().time_s, sample = first_s * d_clock.sample_rate();
            for (dsp::PhaseRow& row : rows)
                row.time_s -= first_s;
            const auto whole = static_cast<dsp::Index>(sample);
            dsp::BurstPhases phases{};
            phases.time = d_clock.at(whole, sample - whole);
            phases.rows = std::move(rows);
            publish(*this, d_port, to_message(phases, d_carrier_hz));
        }
        d_clock.forget_before(d_demodulator->first_unreported());
    }

    const pmt::pmt_t d_port = pmt::mp("phases");
    Renewable<dsp::CoherentDemodulator> d_demodulator;
    std::vector<Decision> d_decisions;
    double d_carrier_hz;
    Instant d_start;
    dsp::SampleClock d_clock;
};

} // namespace

coherent_demodulator::sptr coherent_demodulator::make(const DemodulatorSettings& settings,
                                                      const SymbolBursts& bursts, Instant start)
{
    return gnuradio::make_block_sptr<coherent_demodulator_impl>(settings, bursts, start);
}

} // namespace gr::leolink
