#include <gnuradio/leolink/oscillator.h>

#include "dsp/channel/oscillator.h"
#include "renewable.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <mutex>

namespace gr::leolink {

namespace {

class oscillator_impl final : public oscillator {
public:
    oscillator_impl(const OscillatorSettings& settings, double sample_rate, std::uint64_t seed)
        : gr::sync_block("oscillator", io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_settings(settings), d_oscillator(std::cref(d_settings), sample_rate, seed)
    {
    }

    /// As in kernel_block, a run that came to the end of its input is repeated by the next.
    bool stop() override
    {
        const std::scoped_lock guard(d_setlock);
        if (detail()->input(0)->done())
            d_oscillator.renew();
        return true;
    }

    void set_oscillator(const OscillatorSettings& settings) override
    {
        const std::scoped_lock guard(d_setlock);
        d_oscillator->set(settings);
        d_settings = settings;
    }

    int work(int count, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const std::scoped_lock guard(d_setlock);
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (int i = 0; i < count; ++i) {
            out[i] = dsp::usable(in[i]) * d_oscillator->rotation();
            d_oscillator->step();
        }
        return count;
    }

private:
    OscillatorSettings d_settings;
    Renewable<dsp::Oscillator> d_oscillator;
};

} // namespace

oscillator::sptr oscillator::make(const OscillatorSettings& settings, double sample_rate,
                                  std::uint64_t seed)
{
    return gnuradio::make_block_sptr<oscillator_impl>(settings, sample_rate, seed);
}

} // namespace gr::leolink
