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

/// For a frame. A layout with no check is never sent.
int room_in(const Description& it, const Layout& layout)
{
    const int overhead = (it.length_inside ? 4 : 0) + (it.crc == Crc::cc11xx ? 2 : 0);
    return layout.depth > 0 || it.crc != Crc::none ? layout.data_size() - overhead : 0;
}

/// The header that fits the frame best.
const Header& header_for(const Description& it, const Bytes& frame)
{
    const int size = checked("the length of a frame", frame.size(), 1, largest_frame(it));
    const auto spare = [&](const Header& header) {
        return static_cast<unsigned>(room_in(it, header.layout) - size); // huge if it is too small
    };
    return *std::min_element(it.headers.begin(), it.headers.end(),
                             [&](auto& a, auto& b) { return spare(a) < spare(b); });
}

void end_with_check(Bytes& frame, Crc crc)
{
    const auto check = check_of(frame.data(), frame.size() - 2, crc);
    std::copy(check.begin(), check.end(), frame.end() - 2);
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

int largest_frame(const Description& it)
{
    int largest = 0;
    for (const Header& header : it.headers)
        largest = std::max(largest, room_in(it, header.layout));
    return largest;
}

Bytes as_carried(const Description& it, Bytes frame)
{
    const int room = room_in(it, header_for(it, frame).layout);
    frame.resize(it.length_inside ? frame.size() : room);
    if (it.crc == Crc::arc)
        end_with_check(frame, it.crc);
    return frame;
}

Levels encode_frame(const Description& it, Bytes frame, int preamble_bytes)
{
    const auto& [header, layout] = header_for(it, frame);
    if (it.length_inside) // the EtherType of AX.25, and the length with its low byte first
        frame.insert(frame.begin(), {0x08, 0xFF, static_cast<std::uint8_t>(frame.size()), 0});
    frame.resize(layout.data_size());
    if (it.crc != Crc::none)
        end_with_check(frame, it.crc);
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
