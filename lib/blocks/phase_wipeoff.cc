#include <gnuradio/leolink/phase_wipeoff.h>

#include "dsp/tdma/wipeoff.h"
#include "kernel_block.h"
#include "phase_messages.h"

#include <chrono>
#include <thread>
#include <utility>

namespace gr::leolink {

namespace {

constexpr double most_samples_held = 1e9;

/// Phases are computed beside the stream, and may trail it for no better reason than the
/// scheduling of threads. After this long without one, none is taken to be on its way.
constexpr int patience_ms = 2000;

class phase_wipeoff_impl final : public phase_wipeoff, public kernel_block {
public:
    phase_wipeoff_impl(double sample_rate, Instant start, double hold_s)
        : gr::block("phase_wipeoff", io_signature::make(1, 1, sizeof(gr_complex)),
                    io_signature::make(1, 1, sizeof(gr_complex))),
          kernel_block(true), d_wipeoff(sample_rate, start),
          d_most_held(std::llrint(
              sample_rate * dsp::checked("hold_s", hold_s, 0, most_samples_held / sample_rate)))
    {
        message_port_register_in(d_port);
        set_msg_handler(d_port, [this](const pmt::pmt_t& message) { take(message); });
        set_msg_handler(d_system, [this](const pmt::pmt_t&) { d_phases_ended = true; });
    }

private:
    dsp::SampleClock& clock() override { return d_wipeoff->clock(); }

    void feed(const void* items, int count) override
    {
        d_wipeoff->push(static_cast<const gr_complex*>(items), count);
        release(d_most_held);
    }

    void finish() override { release(0); }
    void deliver() override {} // release() has done so

    void renew() override
    {
        d_wipeoff.renew();
        d_arc.reset();
        d_phases_ended = d_starved = false;
        for (const pmt::pmt_t& port : {d_port, d_system}) // what came too late for the last run
            while (!empty_p(port))
                delete_head_nowait(port);
    }

    void take(const pmt::pmt_t& message)
    {
        try {
            const Instant time = find_time(message);
            const auto phases = find_numbers(message, "phase_cycles");
            const auto frequencies_hz =
                pmt::is_null(find_value(message, "smoothed_frequency_hz"))
                    ? std::vector<double>(phases.size())
                    : find_numbers(message, "smoothed_frequency_hz", phases.size());
            const auto offsets_s = find_offsets(message, phases.size());
            const auto arc =
                std::llrint(dsp::checked("arc", find_number(message, "arc").value_or(0), 0, 1e18));
            for (std::size_t i = 0; i < phases.size(); ++i)
                d_wipeoff->add({time + offsets_s[i], phases[i], frequencies_hz[i],
                                offsets_s[i] < 0 ? d_arc.value_or(arc) : arc});
            if (!d_arc)
                d_first_phase = time;
            d_arc = arc;
        } catch (const std::logic_error& error) {
            d_logger->warn("a message is passed over: {}", error.what());
        }
    }

    /// Sends on what has its phase, and waits for more phases while too much is held.
    void release(dsp::Index most_held)
    {
        dsp::Wipeoff::Output out;
        for (int waited_ms = 0;;) {
            const bool last_look = d_phases_ended || !empty_p(d_system) ||
                                   boost::this_thread::interruption_requested();
            while (const auto message = delete_head_nowait(d_port))
                take(message);
            const dsp::Index held = d_wipeoff->held();
            d_wipeoff->release(held, out);
            if (d_wipeoff->held() < held) {
                d_starved = false;
                waited_ms = 0;
            }
            if (d_wipeoff->held() <= most_held || last_look || d_starved)
                break;
            std::this_thread::sleep_for(std::chrono::milliseconds(1));
            d_starved = ++waited_ms == patience_ms;
            if (d_starved && most_held > 0)
                d_logger->warn("no phase has come within hold_s, which must cover the stitcher's "
                               "delay: going on at the last frequency");
        }
        check_time_base();
        d_wipeoff->release(most_held, out);
        for (const auto& [sample, arc] : out.arcs)
            add_item_tag(0, sample - origin(), pmt::mp("arc"), pmt::from_long(arc));
        emit(0, out.samples);
    }

    /// The first phase shows whether `start` was forgotten on one side.
    void check_time_base()
    {
        constexpr double day_s = 86'400;
        if (const auto first = std::exchange(d_first_phase, std::nullopt))
            if (const double apart_s = *first - clock().at(origin() + nitems_read(0));
                std::abs(apart_s) > day_s)
                d_logger->warn("the phases are dated {:.0f} s from the samples: check start",
                               apart_s);
    }

    const pmt::pmt_t d_port = pmt::mp("stitched");
    const pmt::pmt_t d_system = pmt::mp("system");
    Renewable<dsp::Wipeoff> d_wipeoff;
    dsp::Index d_most_held;
    std::optional<std::int64_t> d_arc;
    std::optional<Instant> d_first_phase; ///< until it has been checked
    bool d_phases_ended = false;
    bool d_starved = false;
};

} // namespace

phase_wipeoff::sptr phase_wipeoff::make(double sample_rate, Instant start, double hold_s)
{
    return gnuradio::make_block_sptr<phase_wipeoff_impl>(sample_rate, start, hold_s);
}

} // namespace gr::leolink
