#pragma once

#include "dsp/channel/path_reader.h"
#include "dsp/tdma/burst.h"
#include "dsp/tdma/burst_meter.h"

namespace gr::leolink::dsp {

/// What one burst, or a slot without one, gave.
struct BurstPhases {
    Instant time;   ///< of the burst's start; the rows' times count from here
    BurstRows rows; ///< if nothing was found, one row without a measurement
    double predicted_doppler_hz;
    double hint_hz = 0;
    BurstMeter::Carrier carrier = {}; ///< as it was seen with the hint taken off
};

/// Takes the offset and the predicted carrier off a stretch of samples, and measures the burst.
/// What is taken off is one continuous function of time, so the phases of all bursts compare.
class Extractor {
public:
    /// `path` may be empty.
    Extractor(const ExtractorSettings& settings, PathSource path);

    struct Stretch {
        const Sample* samples;
        Index count;
        Instant time;
        double tuning_hz = 0; ///< how far above carrier_hz the samples' 0 Hz lies
        double hint_hz = 0;   ///< roughly where the burst lies once the prediction is off
    };

    BurstPhases measure(const Stretch& stretch, double number, bool weigh_aliases = false);

    /// The samples less the offset, the prediction and the hint.
    Samples mixed(const Stretch& stretch);

    double predicted_doppler_hz(Instant time);
    double delay_s(Instant arrival);
    Index length() const { return d_meter.length(); }
    const BurstMeter& meter() const { return d_meter; }
    const ExtractorSettings& settings() const { return d_settings; }

private:
    ExtractorSettings d_settings;
    BurstMeter d_meter;
    std::optional<PathReader> d_path;
    std::optional<Instant> d_epoch; ///< where the offset's phase is zero
};

} // namespace gr::leolink::dsp
