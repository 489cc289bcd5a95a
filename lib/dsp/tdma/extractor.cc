#include "dsp/tdma/extractor.h"

namespace gr::leolink::dsp {

Extractor::Extractor(const ExtractorSettings& settings, PathSource path)
    : d_settings(settings), d_meter(settings.format)
{
    checked_carrier(settings.carrier_hz);
    const double nyquist_hz = settings.format.sample_rate / 2;
    checked("offset_hz", settings.offset_hz, -nyquist_hz, nyquist_hz);
    if (path)
        d_path.emplace(std::move(path));
}

double Extractor::predicted_doppler_hz(Instant time)
{
    return d_path ? -d_settings.carrier_hz * d_path->at(time).phase_delay_rate() : 0;
}

double Extractor::delay_s(Instant arrival)
{
    return d_path ? d_path->at(arrival).group_delay_s() : 0;
}

Samples Extractor::mixed(const Stretch& stretch)
{
    d_epoch = d_epoch.value_or(Instant{stretch.time.seconds});
    const double offset_hz = d_settings.offset_hz - stretch.tuning_hz;
    const double start_cycles = wrap_cycles(offset_hz * (stretch.time - *d_epoch));
    Samples out(stretch.count);
    for (Index i = 0; i < stretch.count; ++i) {
        const double elapsed_s = i / d_settings.format.sample_rate;
        double cycles = start_cycles + (offset_hz + stretch.hint_hz) * elapsed_s;
        if (d_path)
            cycles -= d_settings.carrier_hz * d_path->at(stretch.time + elapsed_s).phase_delay_s();
        out[i] = usable(stretch.samples[i]) * phasor(-cycles);
    }
    return out;
}

BurstPhases Extractor::measure(const Stretch& stretch, double number, bool weigh_aliases)
{
    const double rate = d_settings.format.sample_rate;
    const auto reading = d_meter.measure(mixed(stretch), weigh_aliases);
    const double start = reading ? reading->start : std::max(stretch.count - length(), {}) / 2.0;

    BurstPhases phases{stretch.time + start / rate, {}, 0, stretch.hint_hz};
    if (reading) {
        phases.carrier = reading->carrier;
        for (const auto& [position, phase_cycles, sigma_cycles] : reading->points)
            phases.rows.push_back({(position - start) / rate, number,
                                   phase_cycles + stretch.hint_hz * position / rate, sigma_cycles});
    } else {
        phases.rows.push_back({length() / (2 * rate), number, NAN, NAN});
    }
    phases.predicted_doppler_hz = predicted_doppler_hz(phases.time + phases.rows.front().time_s);
    return phases;
}

} // namespace gr::leolink::dsp
