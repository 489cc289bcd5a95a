#include <gnuradio/leolink/ax25_modulator.h>

#include "dsp/modes/modulator.h"

#include <algorithm>
#include <mutex>

namespace gr::leolink {

namespace {

class ax25_modulator_impl final : public ax25_modulator {
public:
    explicit ax25_modulator_impl(const ModulatorSettings& settings)
        : gr::sync_block(
              "ax25_modulator", io_signature::make(0, 0, 0),
              io_signature::make(1, 1, sizeof(float) * (is_real(settings.signal) ? 1 : 2))),
          d_audio(is_real(settings.signal)), d_settings(settings)
    {
        // With no handler, frames wait in the port's queue, where a sender can see the backlog.
        message_port_register_in(d_port);
    }

    void set_deviation_hz(double hz) override
    {
        change([&](auto& s) { s.deviation_hz = hz; });
    }
    void set_preamble_flags(int flags) override
    {
        change([&](auto& s) { s.preamble_flags = flags; });
    }
    void set_gap_s(double gap_s) override
    {
        change([&](auto& s) { s.gap_s = gap_s; });
    }

    bool stop() override
    {
        if (finished())
            change([](auto&) {}); // the next run starts from the same phase
        return true;
    }

    int work(int room, gr_vector_const_void_star& /*input_items*/,
             gr_vector_void_star& output_items) override
    {
        while (d_sent == d_burst.size() && !empty_p(d_port))
            start_burst(delete_head_nowait(d_port));

        const int count = std::min<std::size_t>(room, d_burst.size() - d_sent);
        const auto first = d_burst.begin() + d_sent;
        if (d_audio)
            std::transform(first, first + count, static_cast<float*>(output_items[0]),
                           [](gr_complex x) { return x.real(); });
        else
            std::copy_n(first, count, static_cast<gr_complex*>(output_items[0]));
        d_sent += count;
        return count;
    }

private:
    template <class Edit>
    void change(Edit edit)
    {
        const std::scoped_lock guard(d_setlock);
        ModulatorSettings settings = d_settings;
        edit(settings);
        d_modulator = dsp::Modulator(settings);
        d_settings = settings;
    }

    void start_burst(const pmt::pmt_t& message)
    {
        const std::scoped_lock guard(d_setlock);
        d_burst.clear();
        d_sent = 0;
        try {
            if (!pmt::is_pair(message) || !pmt::is_u8vector(pmt::cdr(message)))
                throw std::invalid_argument("a message must be a PDU of bytes");
            const auto length =
                d_modulator.send(pmt::u8vector_elements(pmt::cdr(message)), d_burst);
            add_item_tag(0, nitems_written(0), pmt::mp("tx_sob"), pmt::PMT_T);
            add_item_tag(0, nitems_written(0) + length - 1, pmt::mp("tx_eob"), pmt::PMT_T);
        } catch (const std::invalid_argument& error) {
            d_logger->warn("{}: not sent", error.what());
        }
    }

    const pmt::pmt_t d_port = pmt::mp("frames");
    bool d_audio;
    ModulatorSettings d_settings;
    dsp::Modulator d_modulator{d_settings};
    dsp::Samples d_burst;
    std::size_t d_sent = 0;
};

} // namespace

ax25_modulator::sptr ax25_modulator::make(const ModulatorSettings& settings)
{
    return gnuradio::make_block_sptr<ax25_modulator_impl>(settings);
}

} // namespace gr::leolink
