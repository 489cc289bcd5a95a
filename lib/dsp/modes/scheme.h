#pragma once

#include "dsp/receiver/symbol.h"

#include <gnuradio/leolink/modem_settings.h>

#include <array>
#include <memory>

namespace gr::leolink::dsp {

class Builder;

/// Makes samples of levels, exact at any ratio of sample rate to baud.
class Keyer {
public:
    virtual ~Keyer() = default;

    /// Appends the samples that fall within these symbols, continuing from the last call.
    /// IQ has unit power. Audio is the real part, with unit amplitude.
    virtual void key(const std::uint8_t* levels, Index count, Samples& out) = 0;
};

/// All that is particular to one modulation. Each has a file in this folder.
class Scheme {
public:
    virtual ~Scheme() = default;

    /// Throws std::invalid_argument for a modem that it cannot be.
    virtual void check(const Modem& modem) const = 0;

    /// The least sample rate from which it can be received.
    virtual double least_sample_rate(const Modem& modem, Form form) const = 0;

    /// The width that holds most of the power of a usual signal.
    virtual double usual_width_hz(const Modem& modem) const = 0;

    /// How far the widest signal reaches from its carrier.
    virtual double reach_hz(const Modem& modem) const = 0;

    /// Whether its AX.25 may have passed through G3RUH's scrambler.
    virtual bool scrambles() const { return true; }

    /// Lays out the receiver's stages.
    virtual void build(Builder& receiver, Form form) const = 0;

    /// Throws std::invalid_argument for settings that it cannot send.
    virtual std::unique_ptr<Keyer> keyer(const ModulatorSettings& settings) const = 0;
};

const Scheme& afsk_scheme();
const Scheme& fsk_scheme();
const Scheme& bpsk_scheme();

inline const Scheme& scheme_of(Signal signal)
{
    constexpr std::array schemes{afsk_scheme, fsk_scheme, bpsk_scheme};
    return schemes[static_cast<int>(mode_of(signal).modulation)]();
}

constexpr double highest_baud = 115'200;

inline double spacing_hz(const Modem& modem) { return std::abs(modem.space_hz - modem.mark_hz); }

} // namespace gr::leolink::dsp
