// A SoapySDR driver that replays a file of 32-bit complex floats, for the tests of `listen`.
//
//   driver=replay,file=PATH[,speed=N][,overflow=SAMPLE][,then=unplug]
//
// After the file it gives zeros, or fails as an unplugged radio does. Each tuning is appended to
// PATH.tuning.

#include <SoapySDR/Device.hpp>
#include <SoapySDR/Formats.hpp>
#include <SoapySDR/Registry.hpp>

#include <algorithm>
#include <chrono>
#include <complex>
#include <fstream>
#include <thread>

namespace {

using SoapySDR::Kwargs;

class Replay final : public SoapySDR::Device {
public:
    explicit Replay(Kwargs args)
        : d_path(args["file"]), d_file(d_path, std::ios::binary),
          d_speed(args.count("speed") ? std::stod(args["speed"]) : 1),
          d_overflow(args.count("overflow") ? std::stol(args["overflow"]) : -1),
          d_unplugs(args["then"] == "unplug")
    {
    }

    size_t getNumChannels(int direction) const override { return direction == SOAPY_SDR_RX; }

    std::vector<std::string> getStreamFormats(int /*direction*/, size_t /*channel*/) const override
    {
        return {SOAPY_SDR_CF32};
    }

    std::vector<std::string> listAntennas(int /*direction*/, size_t /*channel*/) const override
    {
        return {"RX"};
    }

    SoapySDR::Range getGainRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {0, 50};
    }

    SoapySDR::RangeList getSampleRateRange(int /*direction*/, size_t /*channel*/) const override
    {
        return {{225e3, 300e3}, {900e3, 3.2e6}};
    }

    void setSampleRate(int /*direction*/, size_t /*channel*/, double rate) override
    {
        d_rate = rate;
    }
    double getSampleRate(int /*direction*/, size_t /*channel*/) const override { return d_rate; }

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

    SoapySDR::Stream* setupStream(int /*direction*/, const std::string& /*format*/,
                                  const std::vector<size_t>& /*channels*/,
                                  const Kwargs& /*args*/) override
    {
        return reinterpret_cast<SoapySDR::Stream*>(this);
    }

    int readStream(SoapySDR::Stream* /*stream*/, void* const* buffers, size_t count, int& flags,
                   long long& /*time_ns*/, long /*timeout_us*/) override
    {
        flags = 0;
        std::this_thread::sleep_for(std::chrono::duration<double>(count / d_rate / d_speed));
        if (!d_file && d_unplugs)
            return SOAPY_SDR_STREAM_ERROR;
        auto* samples = static_cast<std::complex<float>*>(buffers[0]);
        std::fill_n(samples, count, 0);
        d_file.read(reinterpret_cast<char*>(samples), count * sizeof(*samples));
        const bool overflows =
            d_overflow >= d_sent && d_overflow < d_sent + static_cast<long>(count);
        d_sent += count;
        return overflows ? SOAPY_SDR_OVERFLOW : static_cast<int>(count);
    }

private:
    std::string d_path;
    std::ifstream d_file;
    double d_speed;
    long d_overflow;
    bool d_unplugs;
    double d_rate = 250e3;
    double d_frequency = 0;
    long d_sent = 0;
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
