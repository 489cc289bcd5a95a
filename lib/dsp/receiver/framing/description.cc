#include "dsp/receiver/framing/description.h"

#include <map>

namespace gr::leolink::dsp {

namespace {

constexpr int rs_size = 255, rs_data_size = rs_size - rs_check_bytes;

Levels bits_of(std::uint64_t word, int count)
{
    Levels bits;
    while (count-- > 0)
        bits.push_back(word >> count & 1);
    return bits;
}

/// A framing's options. Those that nobody has taken are a mistake.
struct Options {
    std::string choice(const std::string& key, const std::vector<std::string>& choices)
    {
        const auto given = left.extract(key);
        if (given && std::find(choices.begin(), choices.end(), given.mapped()) == choices.end()) {
            std::string all;
            for (const std::string& one : choices)
                all += (all.empty() ? "" : ", ") + one;
            throw std::invalid_argument(key + " must be one of " + all + ", not " + given.mapped());
        }
        return given ? given.mapped() : choices[0];
    }

    int number(const std::string& key, int usual, int low, int high)
    {
        const auto given = left.extract(key);
        if (!given)
            return usual;
        char* end = nullptr;
        const long value = std::strtol(given.mapped().c_str(), &end, 10);
        if (*end)
            throw std::invalid_argument(key + " must be a whole number, not " + given.mapped());
        return checked(key.c_str(), value, low, high);
    }

    Whitening scrambler()
    {
        return choice("scrambler", {"CCSDS", "none"}) == "none" ? Whitening::none
                                                                : Whitening::ccsds;
    }

    std::map<std::string, std::string> left;
};

/// The extended Golay code, with its twelve check bits first.
std::uint64_t golay(unsigned data)
{
    // Its matrix is the shifts of the squares modulo 11, bordered with ones.
    unsigned row = 0x476, checks = 0;
    for (int i = 0; i < 11; ++i, row = (row << 1 | row >> 10) & 0x7FF)
        checks = checks << 1 | __builtin_parity(data & (row << 1 | 1));
    return (checks << 1 | __builtin_parity(data & 0xFFE)) << 12 | data;
}

// GomSpace's radios. Above the length, a Golay header has a flag for each code.
constexpr unsigned convolved_flag = 0x100, whitened_flag = 0x200, rs_flag = 0x400;

void ax100_golay(Description& it, Options& options)
{
    const Whitening whitening = options.scrambler();
    it.sync = bits_of(0x930B51DE, 32);
    it.header_size = 24;
    for (unsigned flags = 0; flags < 0x1000; flags += 0x100) // which mean nothing here
        for (int size = rs_check_bytes + 1; size <= rs_size; ++size)
            it.headers.push_back({golay(flags | size), {size, 1, whitening}});
}

void ax100_reed_solomon(Description& it, Options& /*options*/)
{
    it.sync = bits_of(0x930B51DE, 32);
    it.line = Line::scrambled;
    it.header_size = 8;
    for (int size = rs_check_bytes + 1; size < rs_size; ++size) // the length counts itself
        it.headers.push_back({static_cast<unsigned>(size + 1), {size, 1, Whitening::none}});
}

void u482c(Description& it, Options& /*options*/)
{
    it.sync = bits_of(0xC3AA6655, 32);
    it.header_size = 24;
    it.convolution = {true, false};
    it.tail = 8;
    for (unsigned unlike = 0; unlike < 0x1000; unlike += 0x100) {
        const unsigned flags = unlike ^ (whitened_flag | rs_flag);
        const bool convolved = flags & convolved_flag;
        for (int length = 1; length <= rs_size; ++length) {
            const Layout layout{convolved ? length / 2 - 1 : length, flags & rs_flag ? 1 : 0,
                                flags & whitened_flag ? Whitening::ccsds : Whitening::none,
                                convolved};
            if (layout.data_size() > 0)
                it.headers.push_back({golay(flags | length), layout});
        }
    }
}

/// SPUTNIX's Unified Space Protocol. Its header is the PLS code of DVB-S2.
void usp(Description& it, Options& /*options*/)
{
    constexpr std::uint64_t pls_scrambling = 0x719D83C953422DFA, second_code = 0x5555555555555555;
    it.sync = bits_of(0x5072F64B2D90B1F5, 64);
    it.header_size = 64;
    it.headers = {{pls_scrambling, {48 + rs_check_bytes, 1, Whitening::ccsds, true}},
                  {pls_scrambling ^ second_code, {rs_size, 1, Whitening::ccsds, true}}};
    it.dual_basis = it.length_inside = true;
}

void geoscan(Description& it, Options& options)
{
    it.sync = bits_of(0x930B51DE, 32);
    it.crc = Crc::cc11xx;
    const int told = options.number("frame size", 0, 3, rs_size);
    for (const int size : told ? std::vector{told} : std::vector{66, 74})
        it.headers.push_back({0, {size, 0, Whitening::pn9}});
}

/// "TM Synchronization and Channel Coding", CCSDS 131.0-B.
void ccsds_reed_solomon(Description& it, Options& options)
{
    const int depth = options.number("RS interleaving", 1, 1, 8);
    const int size =
        options.number("frame size", depth * rs_data_size, depth, depth * rs_data_size);
    if (size % depth != 0)
        throw std::invalid_argument("frame size must be a multiple of RS interleaving");
    it.sync = bits_of(0x1ACFFC1D, 32);
    it.headers = {{0, {size + depth * rs_check_bytes, depth, options.scrambler()}}};
    it.dual_basis = options.choice("RS basis", {"dual", "conventional"}) == "dual";
    it.differential = options.choice("precoding", {"none", "differential"}) != "none";
}

void ccsds_concatenated(Description& it, Options& options)
{
    ccsds_reed_solomon(it, options);
    const std::string kind = options.choice(
        "convolutional", {"CCSDS", "NASA-DSN", "CCSDS uninverted", "NASA-DSN uninverted"});
    it.convolution = {kind[0] == 'N', kind.find("uninverted") == std::string::npos};
    it.all_convolved = true;
}

/// Karn, "Proposed Coded AO-40 Telemetry Format". The short form has one codeword, not two.
template <int depth, Crc crc>
void ao40(Description& it, Options& /*options*/)
{
    it.stride = depth == 2 ? 80 : 51;
    it.skipped = depth == 2 ? 65 : 80;
    for (unsigned state = 0x7F; it.sync.size() < (depth == 2 ? 65 : 52);
         state = state << 1 | __builtin_parity(state & 0x48))
        it.sync.push_back(state >> 6 & 1);
    it.headers = {{0, {160 * depth, depth, Whitening::ccsds, true}}};
    it.tail = Convolution::memory;
    it.crc = crc;
}

/// By their names in gr-satellites.
const std::map<std::string, void (*)(Description&, Options&)> table{
    {"AX100 ASM+Golay", ax100_golay},
    {"AX100 Reed Solomon", ax100_reed_solomon},
    {"U482C", u482c},
    {"USP", usp},
    {"GEOSCAN", geoscan},
    {"CCSDS Reed-Solomon", ccsds_reed_solomon},
    {"CCSDS Concatenated", ccsds_concatenated},
    {"AO-40 FEC", ao40<2, Crc::none>},
    {"AO-40 FEC short", ao40<1, Crc::none>},
    {"AO-40 FEC CRC-16-ARC", ao40<2, Crc::arc>},
    {"AO-40 FEC CRC-16-ARC short", ao40<1, Crc::arc>}};

} // namespace

std::vector<std::string> described_framings()
{
    std::vector<std::string> names;
    names.reserve(table.size());
    for (const auto& [name, fill] : table)
        names.push_back(name);
    return names;
}

Description describe(const Framing& framing)
{
    const auto found = table.find(framing.name);
    if (found == table.end())
        throw std::invalid_argument("there is no framing " + framing.name);
    Description it;
    it.framing = framing;
    Options options{framing.options};
    found->second(it, options);
    if (!options.left.empty())
        throw std::invalid_argument(framing.name + " has no option " + options.left.begin()->first);
    return it;
}

Index Description::lead_symbols() const
{
    return stride > 1 ? 0 : (sync.size() + header_size) * (all_convolved ? 2 : 1);
}

Index Description::symbols(const Layout& layout) const
{
    const Index body = layout.convolved ? 2 * (8 * layout.size + tail) : 8 * layout.size;
    return stride > 1 ? stride * sync.size() : lead_symbols() + body * (all_convolved ? 2 : 1);
}

Index Description::place_of(Index n) const
{
    const Index columns = sync.size();
    return stride > 1 ? (n + skipped) % columns * stride + (n + skipped) / columns
                      : lead_symbols() + n;
}

Levels Description::precoded(Levels bits) const
{
    for (std::size_t k = 1; differential && k < bits.size(); ++k)
        bits[k] ^= bits[k - 1];
    return all_convolved ? convolution.encode(bits) : bits;
}

void whiten(Bytes& bytes, Whitening whitening)
{
    // CCSDS has x^8 + x^7 + x^5 + x^3 + 1, and fills a byte from its top. PN9 has x^9 + x^5 + 1.
    const bool pn9 = whitening == Whitening::pn9;
    unsigned state = pn9 ? 0x1FF : 0xFF;
    for (std::size_t n = 0; whitening != Whitening::none && n < 8 * bytes.size(); ++n) {
        bytes[n / 8] ^= (state & 1) << (pn9 ? n % 8 : 7 - n % 8);
        state = state >> 1 | __builtin_parity(state & (pn9 ? 0x21 : 0xA9)) << (pn9 ? 8 : 7);
    }
}

std::array<std::uint8_t, 2> check_of(const std::uint8_t* bytes, std::size_t count, Crc crc)
{
    const bool arc = crc == Crc::arc;
    unsigned rest = arc ? 0 : 0xFFFF;
    for (std::size_t n = 0; n < 8 * count; ++n) {
        const unsigned bit = (rest >> 15 ^ bytes[n / 8] >> (arc ? n % 8 : 7 - n % 8)) & 1;
        rest = (rest << 1 ^ bit * 0x8005) & 0xFFFF;
    }
    std::array<std::uint8_t, 2> check{};
    for (int n = 0; n < 16; ++n)
        check[n / 8] |= (rest >> (15 - n) & 1) << (arc ? n % 8 : 7 - n % 8);
    return check;
}

} // namespace gr::leolink::dsp
