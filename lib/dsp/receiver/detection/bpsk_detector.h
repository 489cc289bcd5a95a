#pragma once

#include "dsp/receiver/detection/bpsk_pulse.h"
#include "dsp/receiver/detection/equaliser.h"
#include "dsp/receiver/stream.h"

namespace gr::leolink::dsp {

/// Detects BPSK coherently, with the pulse that it has learnt.
///
/// The carrier's phase is half that of the squared symbols, averaged both ways (Viterbi and
/// Viterbi, "Nonlinear estimation of PSK-modulated carrier phase with application to burst digital
/// transmission"). So there is no loop to lock. Where the phase is unsteady the average is short,
/// and differential BPSK is then detected much as by its neighbours alone.
class BpskDetector final : public Detector {
public:
    BpskDetector(const Stream& iq, double baud, int chips, bool differential);

    SyncState::Vector process_noise() const override;
    std::pair<float, float> presence_range() const override { return {0.22F, 0.5F}; }
    float distance(const SyncState::Vector& guess, const Symbol& symbol) const override;
    void begin(Symbols& /*symbols*/) override {}
    Alternatives detect(Symbols& symbols, Effort effort) override;
    SyncState::Evidence evidence(const Symbols& symbols, int first) const override;
    void learn(Symbols& symbols, float forgetting) override;
    Samples carrier_phases(Symbols& symbols) override;

private:
    /// What the equaliser is given of each symbol, once the carrier's phase is off.
    enum Input { rounded, squarer, rounded_across, slope, slope_across, inputs };

    float least_forgetting() const;
    float forgetting() const { return std::max(d_memory.forgetting(), least_forgetting()); }
    void read(const Symbols& symbols);
    void measure(Symbols& symbols, const std::vector<float>& equalised) const;
    float input(int k, Input which) const { return d_inputs[(k + 1) * inputs + which]; }

    const Stream& d_iq;
    double d_baud;
    bool d_differential;
    BpskPulse d_pulse;
    PhaseMemory d_memory{{0.8F, 0.91F, 0.96F, 0.985F}};
    Equaliser<3 * inputs, inputs> d_equaliser; ///< of a symbol and its two neighbours
    float d_snr = 100;                         ///< of late, where there was a signal

    // Of the symbols last detected.
    Symbols d_symbols;           ///< with the levels as sent, though they be differential
    std::vector<float> d_inputs; ///< with a symbol of zeros at each end
    Samples d_squares;           ///< of the matched filter's output
    Samples d_phases;            ///< as add_phase_evidence takes them
};

} // namespace gr::leolink::dsp
