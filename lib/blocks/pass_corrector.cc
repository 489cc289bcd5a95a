#include <gnuradio/leolink/pass_corrector.h>

#include "dsp/channel/corrector.h"
#include "kernel_block.h"
#include "metadata.h"

namespace gr::leolink {

namespace {

class pass_corrector_impl final : public pass_corrector, public kernel_block {
public:
    pass_corrector_impl(const CorrectorSettings& settings, PathSource path)
        : gr::block("pass_corrector", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          kernel_block(true), d_settings(settings),
          d_corrector(std::cref(d_settings), std::move(path))
    {
        message_port_register_in(pmt::mp("steer"));
        set_msg_handler(pmt::mp("steer"), [this](const pmt::pmt_t& message) { steer(message); });
    }

    void set_offset_hz(double offset_hz) override
    {
        const std::scoped_lock guard(d_setlock);
        d_corrector->set_offset_hz(offset_hz);
        d_settings.offset_hz = offset_hz;
    }

private:
    void steer(const pmt::pmt_t& message)
    {
        const auto residual_hz = find_number(message, "residual_doppler_hz");
        if (!residual_hz) {
            d_logger->warn("a steering message has no residual_doppler_hz: ignored");
            return;
        }
        d_carrier_check(message, *d_logger);
        try {
            d_corrector->steer(*residual_hz, find_number(message, "time_s").value_or(0));
        } catch (const std::invalid_argument& error) {
            d_logger->warn("{}: steering ignored", error.what());
        }
    }

    dsp::SampleClock& clock() override { return d_corrector->clock(); }
    void renew() override { d_corrector.renew(); }

    void feed(const void* items, int count) override
    {
        d_corrector->push(static_cast<const gr_complex*>(items), count, d_output);
    }

    void finish() override { d_corrector->finish(d_output); }

    void deliver() override { emit(0, std::exchange(d_output, {})); }

    CorrectorSettings d_settings;
    CarrierCheck d_carrier_check{d_settings.carrier_hz};
    Renewable<dsp::Corrector> d_corrector;
    dsp::Samples d_output;
};

} // namespace

pass_corrector::sptr pass_corrector::make(const CorrectorSettings& settings, PathSource path)
{
    return gnuradio::make_block_sptr<pass_corrector_impl>(settings, std::move(path));
}

} // namespace gr::leolink
