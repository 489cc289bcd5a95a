#include <gnuradio/leolink/oscillator.h>

#include "dsp/channel/oscillator.h"

namespace gr::leolink {

namespace {

class oscillator_impl final : public oscillator {
public:
    oscillator_impl(const OscillatorSettings& settings, double sample_rate, std::uint64_t seed)
        : gr::sync_block("oscillator", io_signature::make(1, 1, sizeof(gr_complex)),
                         io_signature::make(1, 1, sizeof(gr_complex))),
          d_oscillator(settings, sample_rate, seed)
    {
    }

    int work(int count, gr_vector_const_void_star& input_items,
             gr_vector_void_star& output_items) override
    {
        const auto* in = static_cast<const gr_complex*>(input_items[0]);
        auto* out = static_cast<gr_complex*>(output_items[0]);
        for (int i = 0; i < count; ++i) {
            out[i] = dsp::usable(in[i]) * d_oscillator.rotation();
            d_oscillator.step();
        }
        return count;
    }

private:
    dsp::Oscillator d_oscillator;
};

} // namespace

oscillator::sptr oscillator::make(const OscillatorSettings& settings, double sample_rate,
                                  std::uint64_t seed)
{
    return gnuradio::make_block_sptr<oscillator_impl>(settings, sample_rate, seed);
}

} // namespace gr::leolink
