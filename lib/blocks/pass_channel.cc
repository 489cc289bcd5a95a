#include <gnuradio/leolink/pass_channel.h>

#include "dsp/channel/channel.h"
#include "kernel_block.h"

namespace gr::leolink {

namespace {

class pass_channel_impl final : public pass_channel, public kernel_block {
public:
    pass_channel_impl(const ChannelSettings& settings, PathSource path)
        : gr::block("pass_channel", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::makev(1, 4, {sizeof(gr_complex), sizeof(float)})),
          kernel_block(true), d_settings(settings),
          d_channel(std::cref(d_settings), std::move(path))
    {
    }

    void set_noise_density(double noise_density) override
    {
        const std::scoped_lock guard(d_setlock);
        d_channel->set_noise_density(noise_density);
        d_settings.noise_density = noise_density;
    }

    void set_oscillator(const OscillatorSettings& oscillator) override
    {
        const std::scoped_lock guard(d_setlock);
        d_channel->oscillator().set(oscillator);
        d_settings.oscillator = oscillator;
    }

private:
    dsp::SampleClock& clock() override { return d_channel->clock(); }
    void renew() override { d_channel.renew(); }

    void feed(const void* items, int count) override
    {
        d_channel->push(static_cast<const gr_complex*>(items), count, d_output);
    }

    void finish() override { d_channel->finish(d_output); }

    void deliver() override
    {
        emit(0, d_output.samples);
        emit(1, d_output.truth, &dsp::ChannelTruth::delay_s);
        emit(2, d_output.truth, &dsp::ChannelTruth::doppler_hz);
        emit(3, d_output.truth,
             [](auto& truth) { return dsp::two_pi * dsp::wrap_cycles(truth.phase_cycles); });
        d_output.samples.clear();
        d_output.truth.clear();
    }

    ChannelSettings d_settings;
    Renewable<dsp::Channel> d_channel;
    dsp::Channel::Output d_output;
};

} // namespace

pass_channel::sptr pass_channel::make(const ChannelSettings& settings, PathSource path)
{
    return gnuradio::make_block_sptr<pass_channel_impl>(settings, std::move(path));
}

} // namespace gr::leolink
