#include "dsp/modes/builder.h"

#include "dsp/receiver/front_end/spur_notch.h"

namespace gr::leolink::dsp {

namespace {

// Of the radio whose audio is made into IQ: how far off tune it is, and half its filter's width.
constexpr double mistuning_hz = 3000, usual_channel_hz = 8200;

template <class Stage, class... Arguments>
Stage& append(Stages& stages, const Arguments&... arguments)
{
    return static_cast<Stage&>(
        *stages.front_ends.emplace_back(std::make_unique<Stage>(arguments...)));
}

} // namespace

Stages stages_for(const ReceiverSettings& settings)
{
    Builder builder(settings);
    scheme_of(settings.signal).build(builder, mode_of(settings.signal).form);
    return std::move(builder.stages);
}

const Stream& Builder::input(int rate, Downconverter::Band band)
{
    return stages.inputs
        .emplace_back(std::make_unique<Input>(settings.sample_rate / baud, rate, band))
        ->stream;
}

const Stream& Builder::wide_input(double centre, double pass, int least_rate)
{
    return iq_input(centre, pass, least_rate, {});
}

const Stream& Builder::iq_input(double centre, double pass, int least_rate,
                                std::optional<Remodulator> remodulator)
{
    const double in_rate = settings.sample_rate / baud;
    pass = std::min(pass, flat_share * in_rate);
    const int rate = fast_fft_size(std::max<int>(std::ceil(pass / flat_share - 1e-6), least_rate));
    const Downconverter::Band band{centre, pass, std::min<double>(rate, in_rate) - pass};
    return stages.inputs
        .emplace_back(std::make_unique<Input>(in_rate, rate, band, std::move(remodulator)))
        ->stream;
}

void Builder::on_radio_iq(OnCarrier plan)
{
    const double pass_hz =
        settings.search_hz + 0.9 * scheme_of(settings.signal).reach_hz(settings.modem);
    const Stream& iq = wide_input(settings.offset_hz / baud, pass_hz / baud, plan.least_rate);
    plan.search.reach = 1.04 * settings.search_hz / baud;
    despite_spurs(iq, plan, Channeliser::most_lanes);
}

void Builder::despite_spurs(const Stream& iq, const OnCarrier& plan, int lanes)
{
    on_stream(iq, plan, lanes);
    on_stream(append<SpurNotch>(stages, iq, baud).notched(), plan, 1);
}

void Builder::on_rebuilt_iq(double half_width_hz, OnCarrier plan)
{
    if (!settings.coherent)
        return;
    // Beyond the station's channel filter there is no noise to hold a signal against.
    const Stream& iq = iq_input(0, std::max(usual_channel_hz, half_width_hz) / baud,
                                plan.least_rate, Remodulator(settings.sample_rate, baud));
    plan.search.reach = mistuning_hz / baud;
    on_stream(iq, plan, 1);
    Chain& chain = stages.lanes[0].back();
    chain.more_sensitive = [input = stages.inputs.back().get()] { return input->rebuilds_iq(); };
    for (Branch& branch : chain.branches) {
        branch.name = "undone-" + branch.name;
        branch.carrier = [](auto&, auto&) { return std::nullopt; }; // the tuning is unknown
    }
}

void Builder::on_stream(const Stream& iq, const OnCarrier& plan, int lanes)
{
    std::size_t number = 0;
    for (Lane& lane : append<Channeliser>(stages, iq, plan.search, lanes).lanes()) {
        for (Chain& chain : plan.chains(lane)) {
            chain.lane = &lane;
            add(number, std::move(chain));
        }
        ++number;
    }
}

void Builder::add(std::size_t lane, Chain chain)
{
    if (!settings.coherent)
        chain.branches.erase(chain.branches.begin(), chain.branches.end() - 1);
    stages.lanes.resize(std::max(stages.lanes.size(), lane + 1));
    std::vector<Chain>& chains = stages.lanes[lane];
    int rank = chains.empty() ? 0 : chains.back().branches.back().rank + 1;
    for (Branch& branch : chain.branches)
        branch.rank = rank++;
    chains.push_back(std::move(chain));
}

} // namespace gr::leolink::dsp
