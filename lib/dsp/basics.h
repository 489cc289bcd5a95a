// Types, constants and small functions that every kernel uses.
#pragma once

#include <cmath>
#include <complex>
#include <cstdint>
#include <cstring>
#include <sstream>
#include <stdexcept>
#include <vector>

// Compiles a function once for each x86-64 level and picks one when the library loads.
// ARM64 always has NEON, so one version does there. Use it only in an anonymous namespace.
#if defined(__x86_64__) && defined(__linux__) && !defined(__clang__) &&                            \
    !defined(__SANITIZE_ADDRESS__)
#define LEOLINK_VECTORISED                                                                         \
    __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"), flatten))
#else
#define LEOLINK_VECTORISED
#endif

namespace gr::leolink::dsp {

using Sample = std::complex<float>;
using Samples = std::vector<Sample>;
using Index = std::int64_t; ///< counts samples or symbols from the start of a stream

constexpr double pi = 3.14159265358979323846;
constexpr double two_pi = 2 * pi;

template <class T>
constexpr T square(T x)
{
    return x * x;
}

/// The least power of two that is `count` or more.
inline int power_of_two_from(Index count)
{
    int size = 1;
    while (size < count)
        size *= 2;
    return size;
}

/// |z|^2 and |z|, without the slow guards against overflow that std::norm and std::abs have.
inline float power(Sample z) { return z.real() * z.real() + z.imag() * z.imag(); }
inline float magnitude(Sample z) { return std::sqrt(power(z)); }

/// The direction of z, or zero.
inline Sample unit(Sample z) { return z * (1 / (magnitude(z) + 1e-30F)); }

/// The part of `cycles` within half a cycle of zero.
inline double wrap_cycles(double cycles) { return cycles - std::rint(cycles); }

/// exp(j 2 pi cycles), exact however many whole cycles there are.
inline Sample phasor(double cycles)
{
    return std::polar(1.0F, static_cast<float>(two_pi * wrap_cycles(cycles)));
}

/// The same to 3 mrad, from a table, and several times faster.
inline Sample rough_phasor(double cycles)
{
    constexpr int size = 1024;
    static const auto table = [] {
        Samples rows(size);
        for (int i = 0; i < size; ++i)
            rows[i] = phasor(double(i) / size);
        return rows;
    }();
    return table[std::llrint(cycles * size) & (size - 1)];
}

/// The sample, or zero in place of NaN, infinity and values whose power would overflow.
inline float usable(float x) { return std::abs(x) < 1e12F ? x : 0.0F; }
inline Sample usable(Sample x) { return {usable(x.real()), usable(x.imag())}; }

template <class T>
bool all_zero(const T* values, Index count)
{
    // They are if the first is, and each equals the next. The C library compares fastest.
    return count == 0 ||
           (values[0] == T{} && std::memcmp(values, values + 1, (count - 1) * sizeof(T)) == 0);
}

/// Returns the value, or throws std::invalid_argument that names the argument and its range.
template <class T>
T checked(const char* name, T value, double low, double high)
{
    if (value >= low && value <= high)
        return value;
    std::ostringstream message;
    message << name << " must be from " << low << " to " << high << ", not " << value;
    throw std::invalid_argument(message.str());
}

inline double checked_sample_rate(double hz) { return checked("sample_rate", hz, 1, 1e8); }
inline double checked_carrier(double hz) { return checked("carrier_hz", hz, 1, 1e12); }

} // namespace gr::leolink::dsp
