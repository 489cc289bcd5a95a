// A SoapySDR driver that replays a file of 32-bit complex floats, for the tests of `listen`.
//
//   driver=replay,file=PATH[,like=hackrf][,speed=N][,overflow=SAMPLE][,then=unplug|repeat]
//
// It behaves as an RTL-SDR's driver does, or a HackRF's: samples come a whole transfer at a time,
// a lost transfer prints "O", and any frequency is taken and echoed. The RTL-SDR's clock ticks once
// for each byte. After the file it gives zeros, repeats it, or fails as an unplugged radio does.
// Each tuning is appended to PATH.tuning, and PATH.stream gets the time of the first sample, the
// rate, the samples in a transfer and the gain.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>
#include <SoapySDR/Time.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <iostream>
#include <thread>

namespace {

using SoapySDR::Kwargs;
using SoapySDR::RangeList;
using Seconds = std::chrono::duration<double>;
using std::chrono::system_clock;

class Replay final : public SoapySDR::Device {
public:
    explicit Replay(Kwargs args)
        : d_path(args["file"]), d_file(d_path, std::ios::binary),
          d_speed(args.count("speed") ? std::stod(args["speed"]) : 1),
          d_overflow(args.count("overflow") ? std::stol(args["overflow"]) : -1),
          d_then(args["then"]), d_hackrf(args["like"] == "hackrf")
    {
    }

    std::string getDriverKey() const override { return d_hackrf ? "HackRF" : "RTLSDR"; }
    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }

    std::vector<std::string> getStreamFormats(int /*direction*/, size_t /*channel*/) const override
    {
        return {SOAPY_SDR_CF32};
    }

    SoapySDR::ArgInfoList getStreamArgsInfo(int /*direction*/, size_t /*channel*/) const override
    {
        SoapySDR::ArgInfoList list(2);
        list[0].key = "buffers";
        list[1].key = "bufflen";
        list.resize(d_hackrf ? 1 : 2);
        return list;
    }

    std::vector<std::string> listAntennas(int /*direction*/, size_t /*channel*/) const override
    {
        return {d_hackrf ? "TX/RX" : "RX"};
    }

    std::vector<std::string> listGains(int /*direction*/, size_t /*channel*/) const override
    {
        using Names = std::vector<std::string>;
        return d_hackrf ? Names{"LNA", "AMP", "VGA"} : Names{"TUNER"};
    }

    bool hasGainMode(int /*direction*/, size_t /*channel*/) const override { return !d_hackrf; }
    void setGain(int /*direction*/, size_t /*channel*/, double db) override { d_gain_db = db; }
    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {0, 50};
    }

    RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return d_hackrf ? RangeList{{1e6, 1e6}, {2e6, 2e6}, {8e6, 8e6}, {10e6, 10e6}}
                        : RangeList{{225e3, 300e3}, {900e3, 3.2e6}};
    }

    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = rate;
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }

    RangeList getFrequencyRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{24e6, 1764e6}};
    }

    void setFrequency(int /*direction*/, size_t /*channel*/, double hz,
                      const Kwargs& /*args*/) override
    {
        d_frequency = hz;
        std::ofstream(d_path + ".tuning", std::ios::app) << std::fixed << hz << '\n';
    }
    double getFrequency(int /*direction*/, size_t /*channel*/) const override
    {
        return d_frequency;
    }

    bool hasHardwareTime(const std::string& /*what*/) const override { return !d_hackrf; }

    SoapySDR::Stream* setupStream(int /*direction*/, const std::string& /*format*/,
                                  const std::vector<size_t>& /*channels*/,
                                  const Kwargs& args) override
    {
        d_transfer = (args.count("bufflen") ? std::stol(args.at("bufflen")) : 262'144) / 2;
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int readStream(SoapySDR::Stream* /*stream*/, void* const* buffers, size_t most, int& flags,
                   long long& time_ns, long /*timeout_us*/) override
    {
        const long ticks = d_sent + d_sent / d_transfer * d_transfer;
        time_ns = SoapySDR::ticksToTimeNs(ticks, d_rate);
        flags = d_hackrf ? 0 : SOAPY_SDR_HAS_TIME;
        if (d_sent == 0)
            begin();
        const long end = (d_sent / d_transfer + 1) * d_transfer;
        std::this_thread::sleep_until(d_start + Seconds(end / d_rate / d_speed));
        if (!d_file && d_then == "unplug")
            return SOAPY_SDR_STREAM_ERROR;
        if (!d_file && d_then == "repeat")
            d_file = std::ifstream(d_path, std::ios::binary);
        auto* samples = static_cast<std::complex<float>*>(buffers[0]);
        if (d_sent <= d_overflow && d_overflow < end) {
            d_file.ignore((end - d_sent) * sizeof(*samples));
            d_sent = end;
            std::cerr << 'O';
            return SOAPY_SDR_OVERFLOW;
        }
        const long count = std::min<long>(most, end - d_sent);
        std::fill_n(samples, count, 0);
        d_file.read(reinterpret_cast<char*>(samples), count * sizeof(*samples));
        d_sent += count;
        return count;
    }

private:
    void begin()
    {
        d_start = system_clock::now();
        std::ofstream(d_path + ".stream")
            << std::fixed << Seconds(d_start.time_since_epoch()).count() << ' ' << d_rate << ' '
            << d_transfer << ' ' << d_gain_db << '\n';
    }

    std::string d_path;
    std::ifstream d_file;
    double d_speed;
    long d_overflow;
    std::string d_then;
    bool d_hackrf;
    double d_rate = 250e3, d_frequency = 0, d_gain_db = 0;
    system_clock::time_point d_start;
    long d_transfer = 1, d_sent = 0;
};

SoapySDR::KwargsList find(const Kwargs& args)
{
    const bool present = args.count("file") && std::ifstream(args.at("file"));
    return present ? SoapySDR::KwargsList{args} : SoapySDR::KwargsList{};
}

SoapySDR::Device* make(const Kwargs& args)
{
    if (find(args).empty())
        throw std::runtime_error("no such device");
    return new Replay(args);
}

const SoapySDR::Registry registry("replay", find, make, SOAPY_SDR_ABI_VERSION);

} // namespace
