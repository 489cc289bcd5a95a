#include "dsp/receiver/lock_detector.h"

namespace gr::leolink::dsp {

namespace {

// Mean presences, from 0 for noise to 1. Lower ones keep weaker bursts, and follow more noise.
constexpr float presence_to_go_back = 0.25F, presence_to_go_on = 0.1F, presence_if_clear = 0.3F;
constexpr int presence_symbols = chunk_symbols * 3 / 2; ///< more bridges deeper fades, and delays

constexpr float clear_doubt = 3; ///< in a chunk

/// Coloured noise and other people's signals can fit a detector, but they have no clock line. A
/// track goes on for only so many symbols without one.
constexpr int unconfirmed_symbols = 8 * chunk_symbols;

/// The last chunk may run past the end of the signal, so the one before it counts too.
float least_doubt(const Track& track)
{
    float least = HUGE_VALF;
    for (Index last = track.end(), i = 0; i < 2 && last > track.begin(); ++i) {
        float doubt = 0;
        for (int n = 0; n < chunk_symbols; ++n)
            doubt += track[--last].doubt;
        least = std::min(least, doubt);
    }
    return least;
}

} // namespace

bool LockDetector::began_earlier(const Track& track)
{
    const Index first = track.begin();
    return track.sound() && track.presence(first, first + presence_symbols) >= presence_to_go_back;
}

void LockDetector::update(const Track& track, double framed_until)
{
    const Index end = track.end(), first = std::max(end - presence_symbols, track.begin());
    const double time = track[end - 1].start;
    const float presence = track.presence(first, end);
    bool keyed = false; // a steady tone fits any detector
    for (Index k = first + 1; k < end; ++k)
        keyed |= track[k].level != track[k - 1].level;
    // Just after a frame there is no fade to bridge, and following noise is dear.
    const bool ended = framed_until > time - 2 * chunk_symbols &&
                       track.presence(end - chunk_symbols / 2, end) <= presence_to_go_on;
    const bool lost = presence <= presence_to_go_on || ended || !keyed ||
                      time > d_confirmed_at + unconfirmed_symbols;
    d_lost_for = lost ? d_lost_for + chunk_symbols : 0;
    // Decisions on a spur or on noise can be sure too.
    d_clear = presence >= presence_if_clear && least_doubt(track) < clear_doubt;
}

} // namespace gr::leolink::dsp
