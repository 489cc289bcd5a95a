#include "dsp/receiver/subband.h"

#include "dsp/receiver/framing/coded_framer.h"
#include "dsp/receiver/framing/fx25_framer.h"
#include "dsp/receiver/framing/hdlc_framer.h"
#include "dsp/receiver/framing/soft_framer.h"

namespace gr::leolink::dsp {

Subband::Subband(const ReceiverSettings& settings, double origin_s, int first_lane,
                 const std::vector<Description>& described)
    : d_settings(settings), d_described(described), d_origin_s(origin_s), d_first_lane(first_lane),
      d_stages(stages_for(settings)), d_offsets_hz{{-HUGE_VAL, settings.offset_hz}}
{
    for (std::vector<Chain>& chains : d_stages.lanes)
        d_lanes.emplace_back(std::move(chains),
                             TrackManager::Setting{[this] { return framers(); },
                                                   settings.modem.baud, origin_s, first_lane++});
    set_repair(settings.repair);
}

Framers Subband::framers() const
{
    Framers all;
    const bool scrambles = scheme_of(d_settings.signal).scrambles();
    for (const Line line : {Line::plain, Line::scrambled}) {
        if (d_settings.ax25 && (scrambles || line == Line::plain)) {
            all.push_back(std::make_unique<HdlcFramer>(line, !scrambles));
            all.push_back(std::make_unique<Fx25Framer>(line));
        }
    }
    for (const Description& description : d_described)
        all.push_back(std::make_unique<CodedFramer>(description));
    if (d_soft)
        all.push_back(std::make_unique<SoftFramer>(all.empty()));
    return all;
}

void Subband::set_offset_hz(double offset_hz)
{
    Input& input = *d_stages.inputs.front();
    input.retune(offset_hz / d_settings.modem.baud);
    d_offsets_hz[input.stream.end()] = offset_hz;
    d_offsets_hz.erase(d_offsets_hz.begin(),
                       std::prev(d_offsets_hz.upper_bound(input.stream.end() - history_symbols)));
}

void Subband::set_repair(bool repair)
{
    for (LaneWork& lane : d_lanes)
        lane.results.repair = repair;
}

void Subband::enable_soft_symbols(SoftSymbols::Merge merge)
{
    d_soft = true;
    for (LaneWork& lane : d_lanes)
        if (!lane.results.soft)
            lane.results.soft.emplace(merge);
}

void Subband::push(const std::vector<float>& values, ReceiverOutput& out)
{
    for (const auto& input : d_stages.inputs) {
        if (is_real(d_settings.signal))
            input->push(values.data(), values.size());
        else
            input->push(reinterpret_cast<const Sample*>(values.data()), values.size() / 2);
    }
    for (const auto& front_end : d_stages.front_ends)
        front_end->update();
    for (LaneWork& lane : d_lanes)
        lane.manager.update(d_haste);
    collect(d_stages.inputs.front()->stream.end() - SoftSymbols::delay, out);
}

void Subband::finish(ReceiverOutput& out)
{
    // Silence carries the last symbols through every delay.
    constexpr int pieces = 16;
    const double delay_s = 0.1 + 8.0 * chunk_symbols / d_settings.modem.baud;
    const auto count = static_cast<std::size_t>(delay_s / pieces * d_settings.sample_rate + 1);
    const std::vector<float> silence(count * (is_real(d_settings.signal) ? 1 : 2));
    for (int i = 0; i < pieces; ++i)
        push(silence, out);
    for (LaneWork& lane : d_lanes)
        lane.manager.finish(d_haste);
    collect(HUGE_VAL, out);
}

void Subband::collect(double soft_before, ReceiverOutput& out)
{
    int number = d_first_lane;
    for (LaneWork& lane : d_lanes) {
        Results& results = lane.results;
        for (DecodedFrame& frame : std::exchange(results.frames, {}))
            out.frames.push_back({read(frame.symbols, frame.transmitter),
                                  std::move(frame.decoded.bytes), frame.decoded.repaired,
                                  std::move(frame.decoded.framing)});
        for (const Failure& failure : std::exchange(results.failures, {}))
            out.misses.push_back({read(failure.symbols, failure.transmitter), failure.framed});
        for (const auto& run : results.soft_before(soft_before)) {
            std::vector<float> llrs;
            llrs.reserve(run.symbols.size());
            for (const Symbol& symbol : run.symbols)
                llrs.push_back(symbol.level ? symbol.llr : -symbol.llr);
            out.soft.push_back({read(run.symbols, run.transmitter), std::move(llrs), number,
                                run.starts_burst, run.transmitter.rank});
        }
        ++number;
    }
}

Measured Subband::read(const Symbols& symbols, const Transmitter& transmitter) const
{
    const Modem& modem = d_settings.modem;
    const Symbol &first = symbols.front(), &last = symbols.back();
    const double duration_s = (last.start + last.period - first.start) / modem.baud;
    const double baud = modem.baud / mean_of(symbols, &Symbol::period);
    const double centre_hz = transmitter.tone_centre * modem.baud;
    const Carrier carrier = transmitter.carrier.value_or(Carrier{NAN, NAN});
    const double h = std::abs(mean_of(symbols, &Symbol::h) + carrier.more_spacing);
    const double to_space_hz = std::copysign(h / 2 * baud, modem.space_hz - modem.mark_hz);
    return {{},
            d_origin_s + std::max(first.start, 0.0) / modem.baud,
            duration_s,
            10 * std::log10(transmitter.snr),
            baud,
            centre_hz - to_space_hz,
            centre_hz + to_space_hz,
            std::prev(d_offsets_hz.upper_bound(first.start))->second +
                carrier.frequency * modem.baud,
            NAN,
            carrier.sigma * modem.baud,
            transmitter.branch};
}

} // namespace gr::leolink::dsp
