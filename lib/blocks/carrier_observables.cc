#include <gnuradio/leolink/carrier_observables.h>

#include "backpressure.h"
#include "dsp/tracking/observer.h"
#include "kernel_block.h"
#include "metadata.h"

namespace gr::leolink {

namespace {

pmt::pmt_t to_message(const dsp::Observable& seen, double carrier_hz)
{
    Dictionary out(seen.time);
    out.add("doppler_hz", seen.doppler_hz);
    out.add("doppler_sigma_hz", seen.doppler_sigma_hz);
    out.add("phase_cycles", seen.phase_cycles);
    out.add("phase_sigma_cycles", seen.phase_sigma_cycles);
    out.add("cn0_dbhz", seen.cn0_dbhz);
    if (carrier_hz > 0)
        out.add("carrier_hz", carrier_hz);
    return out.message();
}

class carrier_observables_impl final : public carrier_observables, public kernel_block {
public:
    carrier_observables_impl(double sample_rate, double interval_s, Instant start,
                             double carrier_hz)
        : gr::block("carrier_observables", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(0, 0, 0)),
          kernel_block(false), d_observer(sample_rate, interval_s, start),
          d_carrier_hz(dsp::checked("carrier_hz", carrier_hz, 0, 1e12))
    {
        message_port_register_out(d_port);
    }

private:
    dsp::SampleClock& clock() override { return d_observer->clock(); }
    void renew() override { d_observer.renew(); }

    void feed(const void* items, int count) override
    {
        d_observer->push(static_cast<const gr_complex*>(items), count, d_seen);
    }

    void finish() override {} // part of an interval gives no measurement

    void deliver() override
    {
        for (const auto& seen : std::exchange(d_seen, {}))
            publish(*this, d_port, to_message(seen, d_carrier_hz));
    }

    const pmt::pmt_t d_port = pmt::mp("measurements");
    Renewable<dsp::Observer> d_observer;
    double d_carrier_hz;
    std::vector<dsp::Observable> d_seen;
};

} // namespace

carrier_observables::sptr carrier_observables::make(double sample_rate, double interval_s,
                                                    Instant start, double carrier_hz)
{
    return gnuradio::make_block_sptr<carrier_observables_impl>(sample_rate, interval_s, start,
                                                               carrier_hz);
}

} // namespace gr::leolink
