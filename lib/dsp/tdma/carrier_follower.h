#pragma once

#include "dsp/tdma/burst_meter.h"

#include <algorithm>

namespace gr::leolink::dsp {

/// Keeps a drifting carrier within the meter's reach, by an alpha-beta filter on the bursts'
/// slopes.
///
/// PSK gives the same slope at aliases a symbol rate / order apart. Its symbols hold most energy at
/// the true one, so a cumulative sum for each neighbour tells when to move there.
class CarrierFollower {
public:
    CarrierFollower(const BurstFormat& format, double hz, Index slot)
        : d_alias_hz(format.symbol_rate / format.psk_order), d_hz(hz), d_slot(slot)
    {
    }

    double hz(Index slot) const { return d_hz + d_hz_per_slot * (slot - d_slot); }

    /// Takes what was seen with `hz(slot)` taken off. Slots may also run backwards.
    /// Returns false while it may be on the wrong alias.
    bool take(Index slot, const BurstMeter::Carrier& seen)
    {
        d_hz = hz(slot) + gain * seen.frequency_hz;
        if (slot != d_slot)
            d_hz_per_slot += gain * gain / (2 - gain) * seen.frequency_hz / (slot - d_slot);
        d_slot = slot;
        for (int side = 0; side < 2; ++side) {
            const double odds = std::clamp(seen.alias_log_odds[side], -most_odds, most_odds);
            d_alias_sums[side] = std::max(d_alias_sums[side] + odds, 0.0);
        }
        const double doubt = std::max(d_alias_sums[0], d_alias_sums[1]);
        if (doubt > odds_to_move) {
            d_hz += d_alias_sums[0] > d_alias_sums[1] ? -d_alias_hz : d_alias_hz;
            d_alias_sums = {};
        }
        return doubt < odds_to_doubt;
    }

private:
    static constexpr double gain = 0.25;       ///< higher follows faster turns, and more noise
    static constexpr double most_odds = 12;    ///< nats from one burst, which may be a stranger's
    static constexpr double odds_to_doubt = 6; ///< nats; fewer drops more good bursts
    static constexpr double odds_to_move = 20; ///< nats; fewer moves sooner, and by mistake

    double d_alias_hz;
    double d_hz;
    double d_hz_per_slot = 0;
    Index d_slot;
    std::array<double, 2> d_alias_sums{}; ///< below and above
};

} // namespace gr::leolink::dsp
