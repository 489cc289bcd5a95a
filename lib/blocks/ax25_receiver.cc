#include <gnuradio/leolink/ax25_receiver.h>

#include "dsp/receiver/receiver.h"
#include "kernel_block.h"
#include "metadata.h"

namespace gr::leolink {

namespace {

class ax25_receiver_impl final : public ax25_receiver, public kernel_block {
public:
    explicit ax25_receiver_impl(const ReceiverSettings& settings)
        : gr::block(
              "ax25_receiver",
              io_signature::make(1, 1, sizeof(float) * (settings.signal == Signal::audio ? 1 : 2)),
              io_signature::make(0, 1, sizeof(float))),
          kernel_block(false), d_settings(settings), d_receiver(settings)
    {
        message_port_register_out(d_port);
    }

private:
    dsp::SampleClock& clock() override { return d_receiver.clock(); }

    void feed(const void* items, int count) override
    {
        if (connected(0))
            d_receiver.enable_soft_symbols();
        dsp::Receiver::Output out;
        if (d_settings.signal == Signal::audio)
            d_receiver.push(static_cast<const float*>(items), count, out);
        else
            d_receiver.push(static_cast<const gr_complex*>(items), count, out);
        deliver(out);
    }

    void finish() override
    {
        dsp::Receiver::Output out;
        d_receiver.finish(out);
        deliver(out);
    }

    void deliver(const dsp::Receiver::Output& out)
    {
        emit(0, out.soft);
        for (const dsp::Frame& frame : out.frames)
            publish(d_port, pmt::cons(metadata(frame),
                                      pmt::init_u8vector(frame.bytes.size(), frame.bytes)));
    }

    pmt::pmt_t metadata(const dsp::Frame& frame) const
    {
        pmt::pmt_t fields = pmt::make_dict();
        const auto add = [&](const char* key, const pmt::pmt_t& value) {
            fields = pmt::dict_add(fields, pmt::mp(key), value);
        };
        add("rx_time", to_rx_time(frame.time));
        add("time_s", pmt::mp(frame.time.unix_s()));
        add("offset_s", pmt::mp(frame.offset_s));
        add("duration_s", pmt::mp(frame.duration_s));
        add("ebn0_db", pmt::mp(frame.ebn0_db));
        add("baud", pmt::mp(frame.baud));
        add("mark_hz", pmt::mp(frame.mark_hz));
        add("space_hz", pmt::mp(frame.space_hz));
        add("branch", pmt::mp(frame.branch));
        add("repaired", pmt::from_bool(frame.repaired));
        if (d_settings.signal != Signal::audio) {
            add("carrier_offset_hz", pmt::mp(d_settings.offset_hz + frame.doppler_hz));
            add("doppler_hz", pmt::mp(frame.doppler_hz));
            add("doppler_sigma_hz", pmt::mp(frame.doppler_sigma_hz));
        }
        return fields;
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    ReceiverSettings d_settings;
    dsp::Receiver d_receiver;
};

} // namespace

ax25_receiver::sptr ax25_receiver::make(const ReceiverSettings& settings)
{
    return gnuradio::make_block_sptr<ax25_receiver_impl>(settings);
}

} // namespace gr::leolink
