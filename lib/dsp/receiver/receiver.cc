#include "dsp/receiver/receiver.h"

#include "dsp/receiver/framing/hdlc.h"
#include "dsp/receiver/front_end/channeliser.h"

namespace gr::leolink::dsp {

namespace {

constexpr double block_s = 0.02; ///< longer blocks are a little cheaper, and delay frames

// Subbands of a wide search. More of them, or ones that stay open longer, cost CPU time.
constexpr std::size_t most_subbands = 64;
constexpr double subband_search_hz = 6000, idle_s = 1.5;
constexpr int look_back_symbols = 512; ///< how long a weak signal may take to be seen

/// In a wide search a frame waits this long for a stronger copy, as it may be an image.
constexpr double image_wait_s = 0.15;

double checked_offset(const ReceiverSettings& settings, double offset_hz)
{
    const double reach_hz = is_real(settings.signal) ? 0 : settings.sample_rate / 2;
    return checked("offset_hz", offset_hz, -reach_hz, reach_hz);
}

/// Two lanes may hear one signal, or a signal and its image. One stretch of it gives one frame.
bool same_signal(const Frame& a, const Frame& b)
{
    if (std::abs(a.offset_s - b.offset_s) * a.baud >= flag_symbols)
        return false;
    return a.bytes == b.bytes ||
           !(std::abs(a.carrier_offset_hz - b.carrier_offset_hz) > a.baud / 2);
}

ReceiverSettings validated(const ReceiverSettings& settings)
{
    const Scheme& scheme = scheme_of(settings.signal);
    scheme.check(settings.modem);
    checked("deviation_hz", settings.modem.deviation_hz, 0, 200e3);
    checked("sample_rate", settings.sample_rate,
            scheme.least_sample_rate(settings.modem, mode_of(settings.signal).form), 64e6);
    checked("search_hz", settings.search_hz, 100, 64e6);
    checked_offset(settings, settings.offset_hz);
    return settings;
}

} // namespace

Receiver::Receiver(const ReceiverSettings& settings)
    : d_settings(validated(settings)), d_clock(settings.sample_rate, settings.start),
      d_offsets_hz{{-HUGE_VAL, settings.offset_hz}}
{
    for (const Framing& framing : settings.framings)
        d_described.push_back(describe(framing));
    const auto samples = static_cast<std::size_t>(block_s * settings.sample_rate);
    d_block.resize(samples * (is_real(settings.signal) ? 1 : 2));
    d_block_s = samples / settings.sample_rate;
    if (!is_real(settings.signal) &&
        std::min(settings.search_hz, settings.sample_rate / 2) > carrier_search_hz)
        d_scanner.emplace(settings.sample_rate, samples,
                          scheme_of(settings.signal).usual_width_hz(settings.modem),
                          Acquisition::window / settings.modem.baud);
    else
        open(settings.offset_hz, std::min(settings.search_hz, carrier_search_hz), 0);
}

Subband& Receiver::open(double offset_hz, double search_hz, double origin_s)
{
    ReceiverSettings settings = d_settings;
    settings.offset_hz = offset_hz;
    settings.search_hz = search_hz;
    d_open.push_back(
        {std::make_unique<Subband>(settings, origin_s, d_lanes_opened, d_described), d_now_s});
    d_lanes_opened += Channeliser::most_lanes;
    d_open.back().subband->set_haste(d_haste);
    if (d_soft)
        d_open.back().subband->enable_soft_symbols(*d_soft);
    return *d_open.back().subband;
}

void Receiver::enable_soft_symbols(SoftSymbols::Merge merge)
{
    d_soft = merge;
    for (Open& one : d_open)
        one.subband->enable_soft_symbols(merge);
}

void Receiver::set_repair(bool repair)
{
    d_settings.repair = repair;
    for (Open& one : d_open)
        one.subband->set_repair(repair);
}

void Receiver::set_haste(Haste haste)
{
    d_haste = haste;
    for (Open& one : d_open)
        one.subband->set_haste(haste);
}

void Receiver::set_offset_hz(double offset_hz)
{
    d_settings.offset_hz = d_offsets_hz[d_now_s] = checked_offset(d_settings, offset_hz);
    const double oldest_s = d_now_s - history_symbols / d_settings.modem.baud;
    d_offsets_hz.erase(d_offsets_hz.begin(), std::prev(d_offsets_hz.upper_bound(oldest_s)));
    if (!is_real(d_settings.signal) && !d_scanner)
        d_open.front().subband->set_offset_hz(offset_hz);
}

void Receiver::push(const float* audio, Index count, Output& out)
{
    if (!is_real(d_settings.signal))
        throw std::invalid_argument("a receiver for IQ takes complex samples");
    take(audio, count, out);
}

void Receiver::push(const Sample* iq, Index count, Output& out)
{
    if (is_real(d_settings.signal))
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
    std::fill(d_block.begin() + d_filled, d_block.end(), 0);
    process(out);
    Output found;
    for (Open& one : d_open)
        one.subband->finish(found);
    deliver(std::move(found), HUGE_VAL, out);
}

void Receiver::process(Output& out)
{
    d_filled = 0;
    Output found;
    if (d_scanner)
        scan(*d_scanner, found);
    for (Open& one : d_open)
        one.subband->push(d_block, found);
    d_now_s = ++d_blocks * d_block_s;
    deliver(std::move(found), d_now_s - (d_scanner ? image_wait_s : 0), out);
    d_clock.forget_before((d_now_s - 1 - history_symbols / d_settings.modem.baud) *
                          d_settings.sample_rate);
}

void Receiver::scan(Scanner& scanner, Output& found)
{
    const auto* iq = reinterpret_cast<const Sample*>(d_block.data());
    for (const double hz : scanner.push(iq)) {
        if (std::abs(hz - d_settings.offset_hz) > d_settings.search_hz + subband_search_hz / 4)
            continue;
        const auto holds = [&](const Open& one) {
            return std::abs(one.subband->offset_hz() - hz) < 0.8 * subband_search_hz;
        };
        if (const auto one = std::find_if(d_open.begin(), d_open.end(), holds);
            one != d_open.end()) {
            one->wanted_s = d_now_s;
        } else if (d_open.size() < most_subbands) {
            Subband& opened = open(hz, subband_search_hz, d_now_s - d_recent.size() * d_block_s);
            for (const std::vector<float>& block : d_recent)
                opened.push(block, found);
        } else {
            found.crowded = true;
        }
    }
    d_open.remove_if([&](Open& one) {
        const bool idle = d_now_s - one.wanted_s > idle_s;
        if (idle)
            one.subband->finish(found);
        return idle;
    });
    d_recent.push_back(d_block);
    if (d_recent.size() * d_block_s > 3 * block_s + look_back_symbols / d_settings.modem.baud)
        d_recent.pop_front();
}

/// Frames that were found by `settled_s` go out, each once.
void Receiver::deliver(Output found, double settled_s, Output& out)
{
    out.crowded |= found.crowded;
    std::sort(found.frames.begin(), found.frames.end(),
              [](auto& a, auto& b) { return a.offset_s < b.offset_s; });
    for (Frame& frame : found.frames) {
        const auto same = std::find_if(d_held.begin(), d_held.end(), [&](const Held& held) {
            return same_signal(held.frame, frame);
        });
        if (same == d_held.end())
            d_held.push_back({std::move(frame), d_now_s, false});
        else if (std::pair(!frame.repaired, frame.ebn0_db) >
                 std::pair(!same->frame.repaired, same->frame.ebn0_db))
            same->frame = std::move(frame);
    }
    for (Held& held : d_held) {
        if (held.found_s <= settled_s && !std::exchange(held.delivered, true))
            complete(out.frames.emplace_back(held.frame));
    }
    while (!d_held.empty() &&
           d_held.front().found_s < d_now_s - 1 - history_symbols / d_settings.modem.baud)
        d_held.pop_front();
    for (SoftRun& run : found.soft)
        complete(out.soft.emplace_back(std::move(run)));
    for (Miss& miss : found.misses)
        complete(out.misses.emplace_back(std::move(miss)));
}

void Receiver::complete(Measured& reading) const
{
    const double position = reading.offset_s * d_settings.sample_rate;
    const auto sample = static_cast<Index>(position);
    reading.time = d_clock.at(sample, position - sample);
    reading.doppler_hz =
        reading.carrier_offset_hz - std::prev(d_offsets_hz.upper_bound(reading.offset_s))->second;
}

} // namespace gr::leolink::dsp
