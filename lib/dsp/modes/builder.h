#pragma once

#include "dsp/modes/scheme.h"
#include "dsp/receiver/branch.h"
#include "dsp/receiver/front_end/input.h"

namespace gr::leolink::dsp {

constexpr double carrier_search_hz = 12'000; ///< either way; the most that one subband searches

/// The stages for one kind of signal, in a row.
struct Stages {
    std::vector<std::unique_ptr<Input>> inputs;
    std::vector<std::unique_ptr<FrontEnd>> front_ends; ///< each after those that it reads
    std::vector<std::vector<Chain>> lanes;             ///< one for each signal at one time
};

Stages stages_for(const ReceiverSettings& settings);

/// Where a stream of IQ comes from: the radio, or a discriminator's audio from which it is rebuilt.
enum class Origin { radio, audio };

/// What a Scheme lays its stages out with. Frequencies are in cycles a symbol, unless stated.
class Builder {
public:
    /// How a modulation is found in IQ, and what is done with each lane.
    struct OnCarrier {
        int least_rate;             ///< of the IQ, in samples a symbol
        Channeliser::Search search; ///< whose reach is filled in
        std::function<std::vector<Chain>(Lane&)> chains;
    };

    explicit Builder(const ReceiverSettings& told) : settings(told), baud(told.modem.baud) {}

    /// One band of the input, at `rate` samples a symbol.
    const Stream& input(int rate, Downconverter::Band band);

    /// The same at whatever rate holds `pass` either side of `centre`.
    const Stream& wide_input(double centre, double pass, int least_rate);

    /// Receives every signal within the search of the radio's IQ.
    void on_radio_iq(OnCarrier plan);

    /// The same for a stream, which is also heard with its steady spurs notched out.
    void despite_spurs(const Stream& iq, const OnCarrier& plan, int lanes);

    /// Receives one signal from IQ that is rebuilt from a discriminator's audio.
    void on_rebuilt_iq(double half_width_hz, OnCarrier plan);

    /// Receives up to `lanes` signals of a stream.
    void on_stream(const Stream& iq, const OnCarrier& plan, int lanes);

    /// A lane's branches rank in the order in which they are added, the best first.
    void add(std::size_t lane, Chain chain);

    const ReceiverSettings& settings;
    const double baud;
    Stages stages;

private:
    const Stream& iq_input(double centre, double pass, int least_rate,
                           std::optional<Remodulator> remodulator);
};

} // namespace gr::leolink::dsp
