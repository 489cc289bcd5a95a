#include <gnuradio/leolink/ax25_receiver.h>

#include "backpressure.h"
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
          kernel_block(false), d_settings(settings), d_receiver(std::cref(d_settings))
    {
        message_port_register_out(d_port);
    }

    void set_offset_hz(double offset_hz) override
    {
        const std::scoped_lock guard(d_setlock);
        d_receiver->set_offset_hz(offset_hz);
        d_settings.offset_hz = offset_hz;
    }

    void set_repair(bool repair) override
    {
        const std::scoped_lock guard(d_setlock);
        d_receiver->set_repair(d_settings.repair = repair);
    }

private:
    dsp::SampleClock& clock() override { return d_receiver->clock(); }
    void renew() override { d_receiver.renew(); }

    void feed(const void* items, int count) override
    {
        if (connected(0))
            d_receiver->enable_soft_symbols();
        if (d_settings.signal == Signal::audio)
            d_receiver->push(static_cast<const float*>(items), count, d_output);
        else
            d_receiver->push(static_cast<const gr_complex*>(items), count, d_output);
    }

    void finish() override { d_receiver->finish(d_output); }

    void deliver() override
    {
        const auto out = std::exchange(d_output, {});
        emit(0, out.soft);
        for (const dsp::Frame& frame : out.frames)
            publish(
                *this, d_port,
                pmt::cons(metadata(frame), pmt::init_u8vector(frame.bytes.size(), frame.bytes)));
    }

    pmt::pmt_t metadata(const dsp::Frame& frame) const
    {
        Dictionary fields(frame.time);
        fields.add("offset_s", frame.offset_s);
        fields.add("duration_s", frame.duration_s);
        fields.add("ebn0_db", frame.ebn0_db);
        fields.add("baud", frame.baud);
        fields.add("mark_hz", frame.mark_hz);
        fields.add("space_hz", frame.space_hz);
        fields.add("branch", pmt::mp(frame.branch));
        fields.add("repaired", pmt::from_bool(frame.repaired));
        if (d_settings.signal != Signal::audio) {
            fields.add("carrier_offset_hz", frame.carrier_offset_hz);
            fields.add("doppler_hz", frame.doppler_hz);
            fields.add("doppler_sigma_hz", frame.doppler_sigma_hz);
        }
        return fields.message();
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    ReceiverSettings d_settings;
    Renewable<dsp::Receiver> d_receiver;
    dsp::Receiver::Output d_output;
};

} // namespace

ax25_receiver::sptr ax25_receiver::make(const ReceiverSettings& settings)
{
    return gnuradio::make_block_sptr<ax25_receiver_impl>(settings);
}

} // namespace gr::leolink
