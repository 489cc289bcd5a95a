// The whole receiver on extreme input, under the sanitizers.

#include "dsp/receiver/receiver.h"

#include "mayhem.h"

#include <boost/test/unit_test.hpp>

using namespace gr::leolink;
using namespace gr::leolink::dsp;

BOOST_AUTO_TEST_CASE(receiver_decodes_again_after_any_input)
{
    for (const Signal signal : {Signal::audio, Signal::fm, Signal::fsk, Signal::fsk_audio,
                                Signal::bpsk, Signal::bpsk_audio}) {
        Samples samples = mayhem(signal, 1 + static_cast<int>(signal), is_real(signal) ? 200 : 50);
        samples.resize(samples.size() + rate / 2);
        const Samples last = burst(signal);
        samples.insert(samples.end(), last.begin(), last.end());

        ReceiverSettings settings{signal, rate, {}, 0, {}, true, true};
        if (signal == Signal::fsk_audio)
            for (const std::string& name : described_framings())
                settings.framings.push_back({name});
        Receiver receiver(settings);
        receiver.enable_soft_symbols();
        Receiver::Output out;
        for (const Sample& x : samples) {
            const float real = x.real();
            is_real(signal) ? receiver.push(&real, 1, out) : receiver.push(&x, 1, out);
        }
        receiver.finish(out);

        BOOST_REQUIRE(!out.frames.empty());
        BOOST_CHECK(out.frames.back().offset_s > (samples.size() - last.size()) / rate);
        for (const Frame& received : out.frames)
            BOOST_CHECK(received.bytes == frame && std::isfinite(received.ebn0_db + received.baud));
        for (const SoftRun& run : out.soft)
            for (const float llr : run.llrs)
                BOOST_REQUIRE(std::abs(llr) <= surest_llr);
    }
}

BOOST_AUTO_TEST_CASE(noncoherent_branch_measures_a_carrier_at_the_ends_of_the_stream)
{
    for (const Signal signal : {Signal::fm, Signal::fsk}) {
        const Samples samples = burst(signal);
        Receiver receiver({signal, rate, {}, 0, {}, true, false});
        Receiver::Output out;
        receiver.push(samples.data(), samples.size(), out);
        receiver.finish(out);
        BOOST_REQUIRE(out.frames.size() == 1);
        BOOST_CHECK_SMALL(out.frames[0].doppler_hz, 30.0);
    }
}

BOOST_AUTO_TEST_CASE(receiver_takes_the_ends_of_its_ranges)
{
    const std::vector<ReceiverSettings> corners{
        {Signal::audio, 1000, {200, 100, 180}, 0, {}, true, true},
        {Signal::audio, 48'000, {4800, 3760, 10'000}, 0, {}, true, true},
        {Signal::fm, 6000, {}, -3000, {}, true, true},
        {Signal::fm, 48'000, {4800, 3760, 10'000}, 0, {}, true, true},
        {Signal::fsk_audio, 12'000, {9600}, 0, {}, true, true},
        {Signal::fsk, 48'000, {1200, 1200, 2200, 20'000}, 0, {}, true, true},
        {Signal::fsk, 400, {200, 100, 180}, 200, {}, true, true},
        {Signal::fsk, 48'000, {4800, 3760, 10'000}, 24'000, {}, true, false}};
    for (const ReceiverSettings& settings : corners) {
        Samples samples = mayhem(settings.signal, 7, 8);
        samples.resize(std::min<std::size_t>(samples.size(), settings.sample_rate));
        Receiver receiver(settings);
        Receiver::Output out;
        if (is_real(settings.signal))
            receiver.push(reinterpret_cast<const float*>(samples.data()), samples.size(), out);
        else
            receiver.push(samples.data(), samples.size(), out);
        receiver.finish(out);
        BOOST_CHECK(out.frames.empty());
    }
}

BOOST_AUTO_TEST_CASE(every_framing_is_received_whole_or_cut_off_anywhere)
{
    for (const std::string& name : described_framings()) {
        Samples sent;
        Modulator({Signal::fsk_audio, 4800, {}, 0, 12, 0.2, 0, false, {name}}).send(frame, sent);
        Gaussian noise(1, 0);
        std::vector<float> audio;
        for (const std::size_t length : {sent.size() / 3, sent.size() * 3 / 4, sent.size()})
            for (std::size_t n = 0; n < length + 2000; ++n)
                audio.push_back((n < length ? sent[n].real() : 0) + 0.5F * noise.pair().real());
        Receiver receiver(
            {Signal::fsk_audio, 4800, {}, 0, {}, true, true, 12e3, false, 1, {{name}}});
        Receiver::Output out;
        receiver.push(audio.data(), audio.size(), out);
        receiver.finish(out);
        BOOST_REQUIRE_MESSAGE(!out.frames.empty(), name);
        for (const Frame& received : out.frames)
            BOOST_CHECK(std::equal(frame.begin(), frame.end(), received.bytes.begin()));
    }
}
