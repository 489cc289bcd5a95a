#include <gnuradio/leolink/sample_batcher.h>

#include "backpressure.h"
#include "kernel_block.h"
#include "metadata.h"

namespace gr::leolink {

namespace {

constexpr double batch_s = 0.1;
constexpr double most_samples = 16'384; ///< in a batch, which bounds the memory of a full queue

class sample_batcher_impl final : public sample_batcher, public kernel_block {
public:
    sample_batcher_impl(bool iq, double sample_rate, Instant start)
        : gr::block("sample_batcher", io_signature::make(1, 1, sizeof(float) * (iq ? 2 : 1)),
                    io_signature::make(0, 0, 0)),
          kernel_block(false), d_values(iq ? 2 : 1),
          d_size(d_values *
                 static_cast<std::size_t>(
                     std::min(batch_s * dsp::checked_sample_rate(sample_rate) + 1, most_samples))),
          d_clock(sample_rate, start)
    {
        message_port_register_out(d_port);
    }

private:
    dsp::SampleClock& clock() override { return *d_clock; }

    void renew() override
    {
        d_clock.renew();
        d_sent = 0;
        d_finished = false;
    }

    void feed(const void* items, int count) override
    {
        const auto* first = static_cast<const float*>(items);
        d_waiting.insert(d_waiting.end(), first, first + count * d_values);
    }

    void finish() override { d_finished = true; }

    void deliver() override
    {
        while (d_waiting.size() >= (d_finished ? 1 : d_size)) {
            const std::size_t size = std::min(d_size, d_waiting.size());
            const Dictionary fields(d_clock->at(d_sent, 0));
            publish(*this, d_port,
                    pmt::cons(fields.message(), pmt::init_f32vector(size, d_waiting.data())));
            d_waiting.erase(d_waiting.begin(), d_waiting.begin() + size);
            d_sent += size / d_values;
            d_clock->forget_before(d_sent);
        }
    }

    const pmt::pmt_t d_port = pmt::mp("batches");
    std::size_t d_values, d_size; ///< in a sample, and in a batch
    Renewable<dsp::SampleClock> d_clock;
    std::vector<float> d_waiting;
    dsp::Index d_sent = 0;
    bool d_finished = false;
};

} // namespace

sample_batcher::sptr sample_batcher::make(bool iq, double sample_rate, Instant start)
{
    return gnuradio::make_block_sptr<sample_batcher_impl>(iq, sample_rate, start);
}

} // namespace gr::leolink
