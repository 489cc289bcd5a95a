#pragma once

#include "dsp/receiver/burst.h"
#include "dsp/receiver/front_end.h"
#include "dsp/receiver/scout.h"

#include <list>

namespace gr::leolink::dsp {

/// Scouts a stream of tones, and sets a detector of each branch on what it sights.
class Hunter {
public:
    /// `front_end` is where the tones come from, unless they are audio.
    Hunter(const ReceiverSettings& settings, const Stream& tones, const IqFrontEnd* front_end,
           Harvest& harvest);

    /// Works through what is new in the stream. Without `scouting` no new burst is taken up.
    void update(bool scouting = true);

    void finish();

private:
    void scout(Index first);
    void take_up(Branch branch, const Sighting& sighting);
    std::unique_ptr<Detector> make_detector(Branch branch) const;
    void retire();
    void note_carriers();

    ReceiverSettings d_settings;
    const Stream& d_tones;
    const IqFrontEnd* d_front_end;
    Harvest& d_harvest;
    Scout d_scout;
    std::optional<SincFilter> d_fm_filter; ///< present if the FM branch runs
    std::list<Burst> d_bursts;             ///< the better branches first
    float d_gambles = 2;                   ///< doubtful sightings that may still be taken up
    Index d_next_window = -Scout::window / 2;
};

} // namespace gr::leolink::dsp
