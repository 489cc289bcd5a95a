#include <gnuradio/leolink/phase_stitcher.h>

#include "backpressure.h"
#include "dsp/tdma/stitcher.h"
#include "message_block.h"
#include "phase_messages.h"
#include "renewable.h"

#include <mutex>

namespace gr::leolink {

namespace {

/// This many bursts in a row that are out of order mean that the clock was set back.
constexpr int late_bursts_allowed = 3;

class phase_stitcher_impl final : public phase_stitcher, public message_block {
public:
    explicit phase_stitcher_impl(const StitcherSettings& settings)
        : gr::block("phase_stitcher", io_signature::make(0, 0, 0), io_signature::make(0, 0, 0)),
          d_stitcher(settings), d_carrier_hz(settings.carrier_hz), d_carrier_check(d_carrier_hz),
          d_model(settings.model)
    {
        message_port_register_out(d_port);
    }

    PhaseModel fitted() const override
    {
        const std::scoped_lock guard(d_model_lock);
        return d_model;
    }

private:
    /// What comes in with a burst and goes out with it again.
    struct Label {
        double carrier_hz;
        double predicted_doppler_hz;
        pmt::pmt_t link;
    };

    void take(const pmt::pmt_t& message) override
    {
        const Instant time = find_time(message);
        const auto phases = find_numbers(message, "phase_cycles");
        const auto sigmas = find_numbers(message, "sigma_cycles", phases.size());
        const auto offsets_s = find_offsets(message, phases.size());
        const double number = find_number(message, "burst").value_or(d_count);
        ++d_count;

        const bool late = time - d_epoch + offsets_s.front() < d_stitcher->latest_s();
        d_late_bursts = late ? d_late_bursts + 1 : 0;
        if (d_late_bursts > late_bursts_allowed) {
            d_logger->warn("time has gone back: a new arc starts");
            finish();
        }
        if (std::isinf(d_stitcher->latest_s()))
            d_epoch = Instant{time.seconds};

        dsp::BurstRows burst;
        for (std::size_t i = 0; i < phases.size(); ++i)
            burst.push_back({time - d_epoch + offsets_s[i], number, phases[i], sigmas[i]});
        std::vector<dsp::StitchedBurst> due;
        d_stitcher->push(std::move(burst), due);
        d_labels.push_back({d_carrier_check(message, *d_logger),
                            find_number(message, "predicted_doppler_hz").value_or(0),
                            find_value(message, "link")});
        note_fit(false);
        send(due);
    }

    void note_fit(bool at_end)
    {
        const PhaseModel& model = d_stitcher->model();
        if (d_stitcher->fits() > d_fits_logged && (at_end || !d_fits_logged) && d_carrier_hz > 0) {
            d_fits_logged = d_stitcher->fits();
            d_logger->info(
                "fitted: h0 {:.2g}, h-2 {:.2g}, rate sigma {:.2g} Hz/s, rate walk {:.2g} "
                "Hz/s, jitter {:.2g} cycle",
                2 * model.phase_diffusion / dsp::square(d_carrier_hz),
                model.frequency_diffusion / (2 * dsp::square(dsp::pi * d_carrier_hz)),
                model.rate_sigma_hz_per_s, std::sqrt(model.rate_diffusion), model.jitter_cycles);
        }
        const std::scoped_lock guard(d_model_lock);
        d_model = model;
    }

    void finish() override
    {
        std::vector<dsp::StitchedBurst> due;
        d_stitcher->finish(due);
        note_fit(true);
        send(due);
        d_late_bursts = 0;
    }

    void renew() override
    {
        d_stitcher.renew();
        d_labels.clear();
        d_count = d_fits_logged = 0;
    }

    void send(const std::vector<dsp::StitchedBurst>& bursts)
    {
        for (const auto& rows : bursts) {
            if (!std::isnan(rows.back().phase_cycles))
                publish(*this, d_port, to_message(rows, d_labels.front()));
            d_labels.pop_front();
        }
    }

    pmt::pmt_t to_message(const dsp::StitchedBurst& rows, const Label& label) const
    {
        using Row = dsp::StitchedRow;
        const Row& first =
            *std::find_if(rows.begin(), rows.end(), [](auto& r) { return !r.in_gap; });
        Dictionary out(d_epoch + first.time_s);
        out.add("burst",
                pmt::from_long(std::abs(first.burst) < 1e18 ? std::lrint(first.burst) : 0));
        out.add("arc", pmt::from_long(first.arc));
        out.add("wild", pmt::from_bool(first.wild));
        out.add("slip_probability", first.slip_probability);
        if (label.carrier_hz > 0)
            out.add("carrier_hz", label.carrier_hz);
        out.add("doppler_hz", label.predicted_doppler_hz + first.frequency_hz);
        out.add("doppler_sigma_hz", first.frequency_sigma_hz);
        out.add("offset_s", rows, [&](const Row& row) { return row.time_s - first.time_s; });
        out.add("phase_cycles", rows, &Row::phase_cycles);
        out.add("smoothed_frequency_hz", rows, &Row::frequency_hz);
        out.add("sigma_cycles", rows, &Row::sigma_cycles);
        out.add("filtered_phase_cycles", rows, &Row::filtered_phase_cycles);
        out.add("filtered_frequency_hz", rows, &Row::filtered_frequency_hz);
        out.add("filtered_sigma_cycles", rows, &Row::filtered_sigma_cycles);
        if (!pmt::is_null(label.link))
            out.add("link", label.link);
        return out.message();
    }

    const pmt::pmt_t d_port = pmt::mp("stitched");
    Renewable<dsp::Stitcher> d_stitcher;
    double d_carrier_hz;
    CarrierCheck d_carrier_check;
    mutable std::mutex d_model_lock;
    PhaseModel d_model;
    dsp::Index d_fits_logged = 0;
    std::deque<Label> d_labels;
    Instant d_epoch; ///< the kernel's times count from here, so that they keep their precision
    dsp::Index d_count = 0;
    int d_late_bursts = 0;
};

} // namespace

phase_stitcher::sptr phase_stitcher::make(const StitcherSettings& settings)
{
    return gnuradio::make_block_sptr<phase_stitcher_impl>(settings);
}

} // namespace gr::leolink
