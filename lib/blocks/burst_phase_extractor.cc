#include <gnuradio/leolink/burst_phase_extractor.h>

#include "backpressure.h"
#include "dsp/tdma/stream_extractor.h"
#include "kernel_block.h"
#include "phase_messages.h"

namespace gr::leolink {

namespace {

class burst_phase_extractor_impl final : public burst_phase_extractor, public kernel_block {
public:
    burst_phase_extractor_impl(const ExtractorSettings& settings, const BurstSchedule& schedule,
                               PathSource path)
        : gr::block("burst_phase_extractor", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          kernel_block(false), d_extractor(settings, schedule, std::move(path)),
          d_carrier_hz(settings.carrier_hz)
    {
        message_port_register_out(d_port);
    }

private:
    dsp::SampleClock& clock() override { return d_extractor->clock(); }
    void renew() override { d_extractor.renew(); }

    void note(const tag_t& tag) override
    {
        if (pmt::eq(tag.key, d_mark))
            d_extractor->mark(static_cast<dsp::Index>(tag.offset));
    }

    void feed(const void* items, int count) override
    {
        d_extractor->push(static_cast<const gr_complex*>(items), count, d_bursts);
    }

    void finish() override { d_extractor->finish(d_bursts); }

    void deliver() override
    {
        for (const auto& phases : std::exchange(d_bursts, {}))
            publish(*this, d_port, to_message(phases, d_carrier_hz));
    }

    const pmt::pmt_t d_port = pmt::mp("phases");
    const pmt::pmt_t d_mark = pmt::mp("burst");
    Renewable<dsp::StreamExtractor> d_extractor;
    double d_carrier_hz;
    std::vector<dsp::BurstPhases> d_bursts;
};

} // namespace

burst_phase_extractor::sptr burst_phase_extractor::make(const ExtractorSettings& settings,
                                                        const BurstSchedule& schedule,
                                                        PathSource path)
{
    return gnuradio::make_block_sptr<burst_phase_extractor_impl>(settings, schedule,
                                                                 std::move(path));
}

} // namespace gr::leolink
