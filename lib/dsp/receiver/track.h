#pragma once

#include "dsp/receiver/detection/detector.h"

#include <deque>
#include <memory>

namespace gr::leolink::dsp {

/// One detector following one transmitter, a chunk of symbols at a time and in either direction.
///
/// Each chunk's SyncState is predicted from its neighbour, its symbols are detected there, and the
/// decisions update the SyncState and the detector's idea of the waveform. The samples stay in
/// their stream, so any stretch can be detected again once the transmitter is better known.
class Track {
public:
    /// Locks on to the chunk that `guess` describes, which becomes symbols 0 to 127.
    Track(std::unique_ptr<Detector> detector, const SyncState& guess);

    Detector& detector() const { return *d_detector; }

    Index begin() const { return d_first_chunk * chunk_symbols; }
    Index end() const { return begin() + static_cast<Index>(d_chunks.size()) * chunk_symbols; }
    const Symbol& operator[](Index k) const;

    /// The one of its symbols that starts nearest to a time.
    Index symbol_at(double time) const;
    Symbols symbols(Index first, Index last) const;

    /// Adds a chunk at the end (+1) or at the beginning (-1).
    void grow(int direction);

    /// Takes up a new guess at the same transmitter, and keeps the count of symbols.
    void pull_to(const SyncState& guess);

    /// Gives the SyncState of each of these symbols the benefit of the later ones too.
    void smooth(Index first, Index last);

    /// Detects the symbols from `first` to `last` again, and leaves the result in `symbols`.
    Alternatives redetect(Index first, Index last, Effort effort, Symbols& symbols);

    void forget_before(Index k);

    /// The mean of Symbol::presence, and of the SNR, over those symbols that the track has.
    float presence(Index first, Index last) const;
    float snr(Index first, Index last) const;

    /// False once the SyncState has run off to where no transmitter is.
    bool sound() const { return d_sound; }

private:
    struct Chunk {
        SyncState prior;
        SyncState sync;
        SyncState::Evidence evidence;
        std::array<Symbol, chunk_symbols> symbols;
    };

    Alternatives pass(Index first, Index last, float forgetting, Effort effort, Symbols& symbols);
    void update_sync(Index number, const Symbols& symbols, Index first);
    bool plausible(const SyncState::Vector& state) const;
    Chunk& chunk(Index number) { return d_chunks[number - d_first_chunk]; }

    std::unique_ptr<Detector> d_detector;
    SyncState::Matrix d_guess_covariance;
    std::deque<Chunk> d_chunks;
    Index d_first_chunk = 0;
    bool d_sound = true;
};

} // namespace gr::leolink::dsp
