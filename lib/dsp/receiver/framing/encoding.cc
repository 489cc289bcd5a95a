// Sending a frame as its description says.

#include "dsp/receiver/framing/description.h"
#include "dsp/receiver/framing/reed_solomon.h"

extern "C" {
#include <fec.h>
}

namespace gr::leolink::dsp {

namespace {

void append(Levels& bits, std::uint64_t word, int count)
{
    while (count-- > 0)
        bits.push_back(word >> count & 1);
}

/// The header that fits the frame best. Zeros fill up a frame that is too short for any.
const Header& header_for(const Description& it, std::size_t size)
{
    const Header* best = nullptr;
    int largest = 0;
    for (const Header& header : it.headers) {
        const int room = header.layout.data_size();
        const bool checked = header.layout.depth > 0 || it.crc != Crc::none;
        largest = std::max(largest, checked ? room : 0);
        if (checked && room >= static_cast<Index>(size) &&
            (!best || room < best->layout.data_size()))
            best = &header;
    }
    if (!best)
        throw std::invalid_argument("a frame of " + it.framing.name + " holds " +
                                    std::to_string(size - largest) + " bytes fewer");
    return *best;
}

void add_reed_solomon(Bytes& bytes, const Layout& layout, bool dual_basis)
{
    bytes.resize(layout.size);
    for (int word = 0; word < layout.depth; ++word) {
        Codeword block{};
        const int length = layout.size / layout.depth, first = block.size() - length;
        for (int i = 0; i < length; ++i)
            block[first + i] = bytes[i * layout.depth + word];
        (dual_basis ? encode_rs_ccsds : encode_rs_8)(block.data(),
                                                     &block[block.size() - rs_check_bytes], 0);
        for (int i = 0; i < length; ++i)
            bytes[i * layout.depth + word] = block[first + i];
    }
}

} // namespace

Levels encode_frame(const Description& it, Bytes frame, int preamble_bytes)
{
    checked("the length of a frame", frame.size(), 1, 1e4);
    if (it.length_inside) // the EtherType of AX.25, and the length with its low byte first
        frame.insert(frame.begin(), {0x08, 0xFF, static_cast<std::uint8_t>(frame.size()), 0});
    const auto& [header, layout] = header_for(it, frame.size() + (it.crc == Crc::cc11xx ? 2 : 0));
    frame.resize(layout.data_size());
    if (it.crc != Crc::none) {
        const auto check = check_of(frame.data(), frame.size() - 2, it.crc);
        std::copy(check.begin(), check.end(), frame.end() - 2);
    }
    add_reed_solomon(frame, layout, it.dual_basis);
    whiten(frame, layout.whitening);

    Levels body;
    for (const std::uint8_t byte : frame)
        append(body, byte, 8);
    if (layout.convolved) {
        append(body, 0, it.tail);
        body = it.convolution.encode(body);
    }
    Levels bits;
    const auto alternate = [&](int bytes) {
        while (bytes-- > 0)
            append(bits, 0x55, 8);
    };
    alternate(preamble_bytes);
    const Index first = bits.size();
    if (it.stride > 1) {
        bits.resize(first + it.symbols(layout));
        for (std::size_t n = 0; n < it.sync.size(); ++n)
            bits[first + n * it.stride] = it.sync[n];
        for (std::size_t n = 0; n < body.size(); ++n)
            bits[first + it.place_of(n)] = body[n];
    } else {
        bits.insert(bits.end(), it.sync.begin(), it.sync.end());
        append(bits, header, it.header_size);
        bits.insert(bits.end(), body.begin(), body.end());
    }
    alternate(4); // carries the last bits through a receiver's filters and decoders
    return scrambled(it.precoded(bits), it.line);
}

} // namespace gr::leolink::dsp
