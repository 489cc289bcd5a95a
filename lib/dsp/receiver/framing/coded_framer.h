#pragma once

#include "dsp/history.h"
#include "dsp/receiver/framing/description.h"
#include "dsp/receiver/framing/framer.h"

namespace gr::leolink::dsp {

/// Any framing that has a description. It finds the sync word by its likelihood, in either
/// polarity, and asks for the frame at each length that the header may give.
class CodedFramer final : public Framer {
public:
    /// The description must outlast it.
    explicit CodedFramer(const Description& description);

    std::optional<Request> follow(Index k, const Symbol& symbol) override;
    std::vector<Request> rest(Index k) const override;
    Result decode(Symbols& symbols, const Look& look) const override;
    bool recognised() const override { return d_recognised || d_alternated >= preamble_symbols; }
    Index symbols_to_recognise() const override;
    bool expects(Index k, Index lost_for) const override;
    bool awaits_sync() const override
    {
        return d_recognised && d_it.stride == 1 && d_frames.empty();
    }
    Effort effort() const override
    {
        return d_it.crc == Crc::cc11xx ? Effort::thorough : Effort::soft;
    }

private:
    static constexpr int preamble_symbols = 48;

    struct Sighting {
        Stretch stretch; ///< up to the end of the header, until that has been read
        float evidence;  ///< log-likelihood ratio against random symbols; negative if inverted
    };

    struct Reading {
        float evidence;
        const Layout* layout;
    };

    /// Both take a frame's first symbol.
    float sync_evidence(const float* soft) const;
    std::vector<Reading> read_header(const float* soft, float polarity) const;

    Soft soft_of(const Symbols& symbols, Stretch asked) const;
    std::optional<Decoded> mend(Symbols& symbols, const Look& look, const Layout& layout,
                                float polarity) const;

    const Description& d_it;
    Levels d_pattern;         ///< what is known of the sync word's symbols: the last of them
    Index d_sync_span;        ///< from a frame's first symbol to after that
    std::uint64_t d_word = 0; ///< the pattern's end
    int d_word_size, d_most_wrong;

    std::optional<Index> d_first;       ///< symbol of the burst
    History<float> d_sent, d_soft;      ///< before the line code comes off, and after; from d_first
    std::vector<std::uint64_t> d_words; ///< the last decisions, for each place in the stride
    std::vector<Sighting> d_syncs, d_frames;
    Index d_alternated = 0;
    bool d_recognised = false;
};

} // namespace gr::leolink::dsp
