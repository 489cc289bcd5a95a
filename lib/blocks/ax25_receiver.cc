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
        : gr::block("ax25_receiver",
                    io_signature::make(1, 1, sizeof(float) * (is_real(settings.signal) ? 1 : 2)),
                    io_signature::make(0, 1, sizeof(float))),
          kernel_block(false), d_settings(settings), d_receiver(std::cref(d_settings))
    {
        message_port_register_out(d_port);
    }

    bool start() override
    {
        const bool started = kernel_block::start();
        if (nitems_read(0) == 0) // the scheduler counts from zero again
            d_written = 0;
        return started;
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

    void renew() override
    {
        d_receiver.renew();
        d_centres_hz.clear();
        d_now_s = d_soft_s = 0;
        d_written = 0;
    }

    void note(const tag_t& tag) override
    {
        if (!pmt::is_real(tag.value))
            return;
        const double value = pmt::to_double(tag.value);
        if (pmt::eq(tag.key, pmt::mp("rx_rate")) &&
            std::abs(value / d_settings.sample_rate - 1) > 1e-3)
            d_logger->warn("an rx_rate tag says {} S/s, and the block is set to {}", value,
                           d_settings.sample_rate);
        if (!pmt::eq(tag.key, pmt::mp("rx_freq")))
            return;
        d_centres_hz[tag.offset / d_settings.sample_rate] = value;
        while (d_centres_hz.size() > 1 &&
               std::next(d_centres_hz.begin())->first <
                   d_now_s - dsp::history_symbols / d_settings.modem.baud)
            d_centres_hz.erase(d_centres_hz.begin());
    }

    void feed(const void* items, int count) override
    {
        if (connected(0))
            d_receiver->enable_soft_symbols();
        if (is_real(d_settings.signal))
            d_receiver->push(static_cast<const float*>(items), count, d_output);
        else
            d_receiver->push(static_cast<const gr_complex*>(items), count, d_output);
        d_now_s += count / d_settings.sample_rate;
        d_settled_s = d_now_s - 0.3 - 1.25 * dsp::SoftSymbols::delay / d_settings.modem.baud;
    }

    void finish() override
    {
        d_settled_s = d_now_s;
        d_receiver->finish(d_output);
    }

    void deliver() override
    {
        const auto out = std::exchange(d_output, {});
        for (const dsp::SoftRun& run : out.soft)
            emit_soft(run);
        fill_until(d_settled_s);
        for (const dsp::Frame& frame : out.frames)
            publish(
                *this, d_port,
                pmt::cons(metadata(frame), pmt::init_u8vector(frame.bytes.size(), frame.bytes)));
    }

    bool has_framing() const { return d_settings.ax25 || !d_settings.framings.empty(); }

    /// One stream holds one signal: a second at the same time is left out.
    void emit_soft(const dsp::SoftRun& run)
    {
        const double late = std::round((d_soft_s - run.offset_s) * run.baud);
        if (!connected(0) || (run.lane != d_lane && late > 0) || late >= run.llrs.size())
            return;
        const bool same_lane = std::exchange(d_lane, run.lane) == run.lane;
        if (run.starts_burst || !same_lane) {
            fill_until(run.offset_s);
            tag("burst_start", pmt::PMT_T);
            tag("rx_time", to_rx_time(run.time));
            tag("ebn0_db", pmt::from_double(run.ebn0_db));
            if (std::isfinite(run.carrier_offset_hz))
                tag("carrier_offset_hz", pmt::from_double(run.carrier_offset_hz));
        }
        std::vector<float> values(run.llrs.begin() + (late > 1 ? static_cast<int>(late) : 0),
                                  run.llrs.end());
        for (float& value : values)
            value = has_framing()
                        ? std::copysign(std::max(std::abs(value) / dsp::surest_llr, 1e-3F), value)
                        : value * d_settings.soft_gain;
        emit(0, values);
        d_written += values.size();
        d_soft_s = run.offset_s + run.duration_s;
    }

    /// A deframer that waits for a fixed length needs symbols to go on coming.
    void fill_until(double time_s)
    {
        const double count = std::floor((time_s - d_soft_s) * d_settings.modem.baud + 0.5);
        if (has_framing() || count <= 0)
            return;
        emit(0, std::vector<float>(static_cast<std::size_t>(count)));
        d_written += count;
        d_soft_s += count / d_settings.modem.baud;
    }

    void tag(const char* key, const pmt::pmt_t& value)
    {
        add_item_tag(0, d_written, pmt::mp(key), value);
    }

    pmt::pmt_t metadata(const dsp::Frame& frame) const
    {
        Dictionary fields(frame.time);
        fields.add("offset_s", frame.offset_s);
        fields.add("duration_s", frame.duration_s);
        fields.add("ebn0_db", frame.ebn0_db);
        fields.add("baud", frame.baud);
        if (std::isfinite(frame.mark_hz)) {
            fields.add("mark_hz", frame.mark_hz);
            fields.add("space_hz", frame.space_hz);
        }
        fields.add("branch", pmt::mp(frame.branch));
        fields.add("framing", pmt::mp(frame.framing.name));
        fields.add("repaired", pmt::from_bool(frame.repaired));
        if (is_real(d_settings.signal) && std::isfinite(frame.carrier_offset_hz)) {
            fields.add("carrier_offset_hz", frame.carrier_offset_hz); // in the audio of SSB
            fields.add("doppler_sigma_hz", frame.doppler_sigma_hz);
        } else if (!is_real(d_settings.signal)) {
            fields.add("carrier_offset_hz", frame.carrier_offset_hz);
            fields.add("doppler_hz", frame.doppler_hz);
            fields.add("doppler_sigma_hz", frame.doppler_sigma_hz);
            if (const auto after = d_centres_hz.upper_bound(frame.offset_s);
                after != d_centres_hz.begin())
                fields.add("frequency_hz", std::prev(after)->second + frame.carrier_offset_hz);
        }
        return fields.message();
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    ReceiverSettings d_settings;
    Renewable<dsp::Receiver> d_receiver;
    dsp::Receiver::Output d_output;
    std::map<double, double> d_centres_hz; ///< from rx_freq tags, by their time
    double d_now_s = 0, d_settled_s = 0;   ///< the input's end, and that of what can be decided

    // Of the soft symbols so far.
    double d_soft_s = 0;
    std::uint64_t d_written = 0;
    int d_lane = 0;
};

} // namespace

ax25_receiver::sptr ax25_receiver::make(const ReceiverSettings& settings)
{
    return gnuradio::make_block_sptr<ax25_receiver_impl>(settings);
}

} // namespace gr::leolink
