#pragma once

#include "dsp/history.h"
#include "dsp/mixer.h"
#include "dsp/sinc.h"

namespace gr::leolink::dsp {

/// Moves a band to zero and changes the sample rate, by any ratio. There is no delay: output n
/// is the signal at the time n / out_rate. Rates and frequencies may have any one unit.
class Downconverter {
public:
    struct Band {
        double centre;
        double pass; ///< either side of the centre
        double stop;

        double noise_bandwidth() const { return 1.2 * pass + 0.8 * stop; }
    };

    Downconverter(double in_rate, double out_rate, Band band);

    void retune(double centre) { d_mixer.tune(-centre / d_in_rate); }

    /// Appends to `out`. T is float or Sample.
    template <class T>
    void push(const T* in, Index count, History<Sample>& out);

    /// The same for zeros.
    void skip(Index count, History<Sample>& out);

private:
    void run(History<Sample>& out);

    struct Stage {
        Stage(double in_rate, double out_rate, double pass, double stop);
        void run(History<Sample>& out);

        SincFilter filter;
        double step; ///< input samples for each output sample
        History<Sample> input;
        Index next = 0;
    };

    double d_in_rate;
    Mixer d_mixer;
    std::vector<Stage> d_stages;
};

} // namespace gr::leolink::dsp
