#include "dsp/receiver/receiver.h"

#include "dsp/afsk/modem.h"

namespace gr::leolink::dsp {

namespace {

constexpr double block_s = 0.02; ///< longer blocks are a little cheaper, and delay frames

double checked_offset(const ReceiverSettings& settings, double offset_hz)
{
    const double reach_hz = settings.signal == Signal::audio ? 0 : settings.sample_rate / 2;
    return checked("offset_hz", offset_hz, -reach_hz, reach_hz);
}

ReceiverSettings validated(const ReceiverSettings& settings)
{
    check_modem(settings.modem);
    checked("sample_rate", settings.sample_rate, least_sample_rate(settings), 64e6);
    checked_offset(settings, settings.offset_hz);
    return settings;
}

} // namespace

Receiver::Receiver(const ReceiverSettings& settings)
    : d_settings(validated(settings)), d_clock(settings.sample_rate, settings.start),
      d_mode(mode_for(settings)), d_manager(std::move(d_mode.chains), d_results),
      d_offsets_hz{{-HUGE_VAL, settings.offset_hz}},
      d_block(static_cast<std::size_t>(block_s * settings.sample_rate) *
              (settings.signal == Signal::audio ? 1 : 2))
{
    set_repair(settings.repair);
}

void Receiver::enable_soft_symbols()
{
    if (!d_results.soft)
        d_results.soft.emplace();
}

void Receiver::set_offset_hz(double offset_hz)
{
    checked_offset(d_settings, offset_hz);
    if (d_settings.signal == Signal::audio)
        return;
    Mode::Input& input = *d_mode.inputs.front();
    input.downconverter.retune(offset_hz / d_settings.modem.baud);
    d_offsets_hz[input.stream.end()] = offset_hz;
    d_offsets_hz.erase(d_offsets_hz.begin(),
                       std::prev(d_offsets_hz.upper_bound(input.stream.end() - history_symbols)));
}

void Receiver::push(const float* audio, Index count, Output& out)
{
    if (d_settings.signal != Signal::audio)
        throw std::invalid_argument("a receiver for IQ takes complex samples");
    take(audio, count, out);
}

void Receiver::push(const Sample* iq, Index count, Output& out)
{
    if (d_settings.signal == Signal::audio)
        throw std::invalid_argument("a receiver for audio takes real samples");
    take(reinterpret_cast<const float*>(iq), 2 * count, out);
}

void Receiver::take(const float* values, Index count, Output& out)
{
    while (count > 0) {
        const Index taken = std::min<Index>(count, d_block.size() - d_filled);
        std::copy_n(values, taken, d_block.begin() + d_filled);
        values += taken;
        count -= taken;
        d_filled += taken;
        if (d_filled == d_block.size())
            process(out);
    }
}

void Receiver::finish(Output& out)
{
    // Silence carries the last symbols through every delay.
    const double delay_s = 0.2 + 4.0 * chunk_symbols / d_settings.modem.baud;
    for (int i = 0; i * block_s < delay_s; ++i) {
        std::fill(d_block.begin() + d_filled, d_block.end(), 0);
        process(out);
    }
    d_manager.finish();
    collect(HUGE_VAL, out);
}

void Receiver::process(Output& out)
{
    d_filled = 0;
    for (const auto& input : d_mode.inputs) {
        auto& [downconverter, stream] = *input;
        if (d_settings.signal == Signal::audio)
            downconverter.push(d_block.data(), d_block.size(), stream.samples);
        else
            downconverter.push(reinterpret_cast<const Sample*>(d_block.data()), d_block.size() / 2,
                               stream.samples);
        stream.forget_old();
    }
    for (const auto& front_end : d_mode.front_ends)
        front_end->update();
    d_manager.update();

    const double now = d_mode.inputs.front()->stream.end();
    collect(now - SoftSymbols::delay, out);
    d_clock.forget_before((now - history_symbols) / d_settings.modem.baud * d_settings.sample_rate);
}

void Receiver::collect(double soft_before, Output& out)
{
    std::vector<DecodedFrame> frames = std::exchange(d_results.frames, {});
    std::sort(frames.begin(), frames.end(),
              [](auto& a, auto& b) { return a.symbols[0].start < b.symbols[0].start; });
    for (DecodedFrame& frame : frames)
        out.frames.push_back(describe(std::move(frame)));

    Symbols soft;
    if (d_results.soft)
        d_results.soft->release(soft_before, soft);
    for (const Symbol& symbol : soft)
        out.soft.push_back((symbol.level ? 1 : -1) * std::max(symbol.llr / surest_llr, 1e-3F));
}

Frame Receiver::describe(DecodedFrame decoded) const
{
    const Modem& modem = d_settings.modem;
    const Symbol &first = decoded.symbols.front(), &last = decoded.symbols.back();
    const double count = decoded.symbols.size();
    const double duration_s = (last.start + last.period - first.start) / modem.baud;
    const double offset_s = std::max(first.start, 0.0) / modem.baud;
    const double position = offset_s * d_settings.sample_rate;
    const auto sample = static_cast<Index>(position);

    const double centre_hz = decoded.tone_centre * modem.baud;
    const double to_space_hz =
        std::copysign(mean_of(decoded.symbols, &Symbol::h) / 2 * count / duration_s,
                      modem.space_hz - modem.mark_hz);
    const Carrier carrier = decoded.carrier.value_or(Carrier{NAN, NAN});
    const double doppler_hz = carrier.frequency * modem.baud;
    return {std::move(decoded.bytes),
            d_clock.at(sample, position - sample),
            offset_s,
            duration_s,
            10 * std::log10(mean_of(decoded.symbols, &Symbol::snr)),
            count / duration_s,
            centre_hz - to_space_hz,
            centre_hz + to_space_hz,
            std::prev(d_offsets_hz.upper_bound(first.start))->second + doppler_hz,
            doppler_hz,
            carrier.sigma * modem.baud,
            decoded.branch,
            decoded.repaired};
}

} // namespace gr::leolink::dsp
