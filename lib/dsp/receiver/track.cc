#include "dsp/receiver/track.h"

namespace gr::leolink::dsp {

namespace {

constexpr int locking_passes = 3; ///< over the first chunk; more pull in from further off
constexpr int overlap = 32;       ///< symbols read beyond a stretch; the outer half only warms up

// The weight left to the waveform learnt so far. Lower follows a change sooner, and noise too.
constexpr float chunk_forgetting = 0.85F, second_pass_forgetting = 0.1F;

/// A chunk with less than this share of the mean SNR is left out of the smoothing: the track may
/// have been off the signal there.
constexpr float trusted_share = 0.7F;

Index chunk_of(Index k) { return (k - (k < 0 ? chunk_symbols - 1 : 0)) / chunk_symbols; }

} // namespace

Track::Track(std::unique_ptr<Detector> detector, const SyncState& guess)
    : d_detector(std::move(detector)), d_guess_covariance(guess.covariance),
      d_chunks{{guess, guess, {}, {}}}
{
    Symbols first = symbols(0, chunk_symbols);
    d_detector->begin(first);
    std::copy(first.begin(), first.end(), d_chunks[0].symbols.begin());
    for (int i = 0; i < locking_passes; ++i)
        pass(0, chunk_symbols, 0, Effort::quick, first);
}

const Symbol& Track::operator[](Index k) const
{
    return d_chunks[(k - begin()) / chunk_symbols].symbols[(k - begin()) % chunk_symbols];
}

Index Track::symbol_at(double time) const
{
    Index k = end() - 1;
    for (int round = 0; round < 2; ++round) // the period is not quite constant
        k = std::clamp<Index>(k + std::llround((time - (*this)[k].start) / (*this)[k].period),
                              begin(), end() - 1);
    return k;
}

Symbols Track::symbols(Index first, Index last) const
{
    Symbols out;
    out.reserve(last - first);
    for (Index number = chunk_of(first); number * chunk_symbols < last; ++number) {
        const Chunk& from = d_chunks[number - d_first_chunk];
        const Index base = number * chunk_symbols;
        for (Index k = std::max(first, base); k < std::min(last, base + chunk_symbols); ++k) {
            out.push_back(from.symbols[k - base]);
            from.sync.place(k - base, out.back());
        }
    }
    return out;
}

void Track::grow(int direction)
{
    const Chunk& edge = direction > 0 ? d_chunks.back() : d_chunks.front();
    const SyncState prior = edge.sync.predicted(direction, d_detector->process_noise());
    Chunk added{prior, prior, {}, {}};
    Symbol like = edge.symbols[chunk_symbols / 2 + direction * chunk_symbols / 4];
    like.wander = (direction > 0 ? edge.symbols.back() : edge.symbols.front()).wander;
    like.llr = 0; // nothing is decided yet
    added.symbols.fill(like);
    if (direction > 0) {
        d_chunks.push_back(added);
    } else {
        d_chunks.push_front(added);
        --d_first_chunk;
    }
    const Index first = direction > 0 ? end() - chunk_symbols : begin();
    Symbols detected;
    pass(std::max(first - overlap, begin()), std::min(first + chunk_symbols + overlap, end()),
         chunk_forgetting, Effort::quick, detected);
}

void Track::pull_to(const SyncState& guess)
{
    SyncState& last = d_chunks.back().sync;
    const double period = last.mean[SyncState::period];
    const double symbols =
        std::rint((last.mean[SyncState::time] - guess.mean[SyncState::time]) / period);
    last = guess;
    last.mean[SyncState::period] = period;
    last.mean[SyncState::time] += symbols * period;
    last.mean[SyncState::carrier] += symbols * guess.mean[SyncState::drift];
}

Alternatives Track::redetect(Index first, Index last, Effort effort, Symbols& symbols)
{
    return pass(first, last, second_pass_forgetting, effort, symbols);
}

void Track::smooth(Index first, Index last)
{
    const Index first_chunk = chunk_of(first), last_chunk = chunk_of(last - 1);
    const float mean_snr = snr(first, last);
    std::vector<SyncState> priors{{chunk(first_chunk).sync.mean, d_guess_covariance}}, filtered;
    for (Index number = first_chunk; number <= last_chunk; ++number) {
        const bool trusted =
            snr(number * chunk_symbols, (number + 1) * chunk_symbols) > trusted_share * mean_snr;
        filtered.push_back(trusted ? priors.back().updated(chunk(number).evidence) : priors.back());
        priors.push_back(filtered.back().predicted(+1, d_detector->process_noise()));
    }
    SyncState::Vector later = priors.back().mean;
    for (Index i = filtered.size() - 1; i >= 0; --i) {
        later = filtered[i].smoothed(priors[i + 1], later);
        Chunk& one = chunk(first_chunk + i);
        if (!plausible(later) ||
            std::abs(later[SyncState::time] - one.sync.mean[SyncState::time]) > 1)
            return;
        one.sync.mean = one.prior.mean = later;
    }
}

Alternatives Track::pass(Index first, Index last, float forgetting, Effort effort,
                         Symbols& detected)
{
    detected = symbols(first, last);
    Alternatives alternatives = d_detector->detect(detected, effort);

    for (Index number = chunk_of(first + chunk_symbols - 1); (number + 1) * chunk_symbols <= last;
         ++number)
        update_sync(number, detected, first);
    for (Index k = first; k < last; ++k)
        chunk(chunk_of(k)).sync.place(k - chunk_of(k) * chunk_symbols, detected[k - first]);
    d_detector->learn(detected, forgetting);
    const auto [low, high] = d_detector->presence_range();
    for (Symbol& symbol : detected)
        symbol.presence = std::clamp((symbol.snr - low) / (high - low), 0.0F, 1.0F);

    const Index from = first == begin() ? first : first + overlap / 2;
    const Index to = last == end() ? last : last - overlap / 2;
    for (Index k = from; k < to; ++k)
        chunk(chunk_of(k)).symbols[k - chunk_of(k) * chunk_symbols] = detected[k - first];
    return alternatives;
}

void Track::update_sync(Index number, const Symbols& symbols, Index first)
{
    Chunk& one = chunk(number);
    one.evidence = d_detector->evidence(symbols, number * chunk_symbols - first);
    one.evidence.read_with = one.sync.mean;
    const SyncState updated = one.prior.updated(one.evidence);
    if (plausible(updated.mean) &&
        std::abs(updated.mean[SyncState::time] - one.prior.mean[SyncState::time]) < 1)
        one.sync = updated;
    else
        d_sound = false;
}

bool Track::plausible(const SyncState::Vector& state) const
{
    return state.allFinite() && std::abs(state[SyncState::period] - 1) < 0.12 &&
           d_detector->plausible(state);
}

void Track::forget_before(Index k)
{
    for (; d_chunks.size() > 3 && begin() + chunk_symbols <= k; ++d_first_chunk)
        d_chunks.pop_front();
}

float Track::presence(Index first, Index last) const
{
    constexpr int stride = 8; // the SNR is smooth
    float sum = 0, count = 1e-6F;
    for (Index k = std::max(first, begin()); k < std::min(last, end()); k += stride, ++count)
        sum += (*this)[k].presence;
    return sum / count;
}

float Track::snr(Index first, Index last) const
{
    float sum = 0, count = 1e-6F;
    for (Index k = std::max(first, begin()); k < std::min(last, end()); ++k, ++count)
        sum += (*this)[k].snr;
    return sum / count;
}

} // namespace gr::leolink::dsp
