// Reading and writing the PMT forms that the blocks share.
#pragma once

#include <gnuradio/leolink/instant.h>

#include <gnuradio/logger.h>
#include <pmt/pmt.h>

#include <cmath>
#include <functional>
#include <optional>
#include <vector>

namespace gr::leolink {

inline pmt::pmt_t to_rx_time(Instant time)
{
    return pmt::make_tuple(pmt::from_uint64(time.seconds), pmt::from_double(time.fraction));
}

/// The time in an `rx_time` value, (whole seconds, fraction), unless it has another form.
inline std::optional<Instant> from_rx_time(const pmt::pmt_t& value)
{
    if (!pmt::is_tuple(value) || pmt::length(value) != 2)
        return {};
    const auto seconds = pmt::tuple_ref(value, 0);
    const auto fraction = pmt::tuple_ref(value, 1);
    const bool whole =
        pmt::is_uint64(seconds) || (pmt::is_integer(seconds) && pmt::to_long(seconds) >= 0);
    if (!whole || !pmt::is_real(fraction) || pmt::to_uint64(seconds) > 1e11 ||
        !(std::abs(pmt::to_double(fraction)) < 1e11))
        return {};
    return Instant{static_cast<std::int64_t>(pmt::to_uint64(seconds))} + pmt::to_double(fraction);
}

/// The number under `key` in a dictionary, or in the metadata of a PDU.
inline std::optional<double> find_number(const pmt::pmt_t& message, const char* key)
{
    const auto dictionary = pmt::is_pdu(message) ? pmt::car(message) : message;
    if (!pmt::is_dict(dictionary))
        return {};
    const auto value = pmt::dict_ref(dictionary, pmt::mp(key), pmt::PMT_NIL);
    if (pmt::is_real(value) || pmt::is_integer(value))
        return pmt::to_double(value);
    return {};
}

/// Holds the `carrier_hz` of messages against a block's own, and warns once of each other one.
class CarrierCheck {
public:
    /// An `own_hz` of 0 is unknown.
    explicit CarrierCheck(double own_hz) : d_own_hz(own_hz), d_last_hz(own_hz) {}

    /// The message's carrier, or else the block's.
    double operator()(const pmt::pmt_t& message, gr::logger& log)
    {
        const double hz = find_number(message, "carrier_hz").value_or(0);
        if (hz <= 0 || !std::isfinite(hz))
            return d_own_hz;
        if (d_own_hz > 0 && differ(hz, d_own_hz) && differ(hz, d_last_hz)) {
            log.warn("its carrier is {:g} MHz, but it gets messages for {:g} MHz", d_own_hz / 1e6,
                     hz / 1e6);
            d_last_hz = hz;
        }
        return hz;
    }

private:
    /// By more than Doppler and tuning account for.
    static bool differ(double a, double b) { return std::abs(a - b) > 1e-3 * b; }

    double d_own_hz, d_last_hz;
};

/// Builds a dictionary that begins with its time. No key may be added twice.
class Dictionary {
public:
    explicit Dictionary(Instant time)
    {
        add("time_s", time.unix_s());
        if (time.seconds >= 0)
            add("rx_time", to_rx_time(time));
    }

    void add(const char* key, const pmt::pmt_t& value)
    {
        d_items = pmt::acons(pmt::mp(key), value, d_items);
    }

    void add(const char* key, double value) { add(key, pmt::from_double(value)); }

    /// A vector with one number from each row.
    template <class Row, class Field>
    void add(const char* key, const std::vector<Row>& rows, Field field)
    {
        std::vector<double> numbers;
        numbers.reserve(rows.size());
        for (const Row& row : rows)
            numbers.push_back(std::invoke(field, row));
        add(key, pmt::init_f64vector(numbers.size(), numbers));
    }

    const pmt::pmt_t& message() const { return d_items; }

private:
    pmt::pmt_t d_items = pmt::make_dict();
};

} // namespace gr::leolink
