#include <gnuradio/leolink/pdu_phase_extractor.h>

#include "backpressure.h"
#include "message_block.h"
#include "phase_messages.h"
#include "renewable.h"

namespace gr::leolink {

namespace {

Instant timestamp_of(const pmt::pmt_t& metadata)
{
    constexpr std::uint64_t ns_per_s = 1'000'000'000;
    const auto value = find_value(metadata, "timestamp");
    if (pmt::is_integer(value) ? pmt::to_long(value) < 0 : !pmt::is_uint64(value))
        throw std::invalid_argument("it has no timestamp in whole nanoseconds");
    const std::uint64_t ns = pmt::to_uint64(value);
    const auto seconds = static_cast<std::int64_t>(ns / ns_per_s);
    return {seconds, static_cast<double>(ns % ns_per_s) / ns_per_s};
}

class pdu_phase_extractor_impl final : public pdu_phase_extractor, public message_block {
public:
    pdu_phase_extractor_impl(const ExtractorSettings& settings, double span_hz, PathSource path)
        : gr::block("pdu_phase_extractor", io_signature::make(0, 0, 0),
                    io_signature::make(0, 0, 0)),
          d_settings(settings), d_span_hz(dsp::checked("span_hz", span_hz, 1, 1e9)),
          d_extractor(settings, std::move(path))
    {
        message_port_register_out(d_phases);
        message_port_register_out(d_handled);
    }

private:
    void renew() override
    {
        d_extractor.renew();
        d_number = 0;
    }

    void take(const pmt::pmt_t& pdu) override
    {
        message_port_pub(d_handled, pmt::PMT_T);
        if (!pmt::is_pdu(pdu) || !pmt::is_c32vector(pmt::cdr(pdu)))
            throw std::invalid_argument("it is not a PDU of complex samples");

        const double rate = d_settings.format.sample_rate;
        dsp::checked("its sample_rate", find_number(pdu, "sample_rate").value_or(0),
                     rate * (1 - 1e-6), rate * (1 + 1e-6));
        const double centre_hz =
            find_number(pdu, "center_frequency").value_or(d_settings.carrier_hz);
        const double tuning_hz =
            dsp::checked("its center_frequency", centre_hz, 1, 1e12) - d_settings.carrier_hz;
        const Instant time = timestamp_of(pmt::car(pdu));

        const double expected_hz =
            d_settings.offset_hz + d_extractor->predicted_doppler_hz(time) - tuning_hz;
        const auto relative = find_number(pdu, "relative_frequency");
        const double hint_hz =
            relative ? dsp::checked("its relative_frequency", *relative, -1, 1) * rate - expected_hz
                     : 0;
        if (std::abs(hint_hz) > d_span_hz / 2 || std::abs(expected_hz + hint_hz) > rate)
            return;

        std::size_t count = 0;
        const gr_complex* samples = pmt::c32vector_elements(pmt::cdr(pdu), count);
        const auto phases = d_extractor->measure(
            {samples, static_cast<dsp::Index>(count), time, tuning_hz, hint_hz}, d_number++);
        publish(*this, d_phases, to_message(phases, d_settings.carrier_hz));
    }

    const pmt::pmt_t d_phases = pmt::mp("phases");
    const pmt::pmt_t d_handled = pmt::mp("burst_handled");
    ExtractorSettings d_settings;
    double d_span_hz;
    Renewable<dsp::Extractor> d_extractor;
    dsp::Index d_number = 0;
};

} // namespace

pdu_phase_extractor::sptr pdu_phase_extractor::make(const ExtractorSettings& settings,
                                                    double span_hz, PathSource path)
{
    return gnuradio::make_block_sptr<pdu_phase_extractor_impl>(settings, span_hz, std::move(path));
}

} // namespace gr::leolink
