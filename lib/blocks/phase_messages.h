// The dictionaries that carry the phases of bursts from block to block.
#pragma once

#include "dsp/tdma/extractor.h"
#include "metadata.h"

namespace gr::leolink {

inline pmt::pmt_t find_value(const pmt::pmt_t& message, const char* key)
{
    if (!pmt::is_dict(message) || pmt::is_pdu(message))
        throw std::invalid_argument("it is not a dictionary");
    return pmt::dict_ref(message, pmt::mp(key), pmt::PMT_NIL);
}

/// From `rx_time`, which is finer, or else from `time_s`.
inline Instant find_time(const pmt::pmt_t& message)
{
    if (const auto time = from_rx_time(find_value(message, "rx_time")))
        return *time;
    const auto time_s = find_number(message, "time_s");
    if (!time_s)
        throw std::invalid_argument("it has no time_s");
    return Instant{} + dsp::checked("time_s", *time_s, -1e11, 1e11);
}

/// A vector or a single number. It must have `size` elements, if that is not 0.
inline std::vector<double> find_numbers(const pmt::pmt_t& message, const char* key,
                                        std::size_t size = 0)
{
    const auto value = find_value(message, key);
    std::vector<double> numbers;
    if (pmt::is_f64vector(value)) {
        numbers = pmt::f64vector_elements(value);
    } else if (pmt::is_f32vector(value)) {
        const auto floats = pmt::f32vector_elements(value);
        numbers.assign(floats.begin(), floats.end());
    } else if (const auto number = find_number(message, key)) {
        numbers.assign(std::max<std::size_t>(size, 1), *number);
    }
    if (numbers.empty())
        throw std::invalid_argument(std::string("it has no ") + key);
    if (size != 0 && numbers.size() != size)
        throw std::invalid_argument(std::string(key) + " and phase_cycles differ in length");
    return numbers;
}

/// The times of `size` phases, from the message's own. One phase alone needs none.
inline std::vector<double> find_offsets(const pmt::pmt_t& message, std::size_t size)
{
    if (size == 1 && pmt::is_null(find_value(message, "offset_s")))
        return {0};
    auto offsets_s = find_numbers(message, "offset_s", size);
    for (const double offset_s : offsets_s)
        dsp::checked("offset_s", offset_s, -1e11, 1e11);
    return offsets_s;
}

inline pmt::pmt_t to_message(const dsp::BurstPhases& phases, double carrier_hz)
{
    Dictionary out(phases.time);
    out.add("burst", pmt::from_long(std::lrint(phases.rows.front().burst)));
    out.add("carrier_hz", carrier_hz);
    out.add("predicted_doppler_hz", phases.predicted_doppler_hz);
    out.add("offset_s", phases.rows, &dsp::PhaseRow::time_s);
    out.add("phase_cycles", phases.rows, &dsp::PhaseRow::phase_cycles);
    out.add("sigma_cycles", phases.rows, &dsp::PhaseRow::sigma_cycles);
    return out.message();
}

} // namespace gr::leolink
