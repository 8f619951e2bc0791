// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/error_count.h>

#include <cstring>

namespace gr::loam::dsp {

namespace {

/// Counts over eight symbols at once, each in a byte of `wrong`.
void add_errors(std::uint64_t wrong, error_count& total)
{
    constexpr std::uint64_t ones = 0x0101010101010101;
    std::uint64_t bits = wrong - ((wrong >> 1) & (0x55 * ones));
    bits = (bits & (0x33 * ones)) + ((bits >> 2) & (0x33 * ones));
    bits = (bits + (bits >> 4)) & (0x0f * ones);
    total.bit_errors += (bits * ones) >> 56;
    total.symbol_errors += ((((bits + 0x0f * ones) >> 4) & ones) * ones) >> 56;
}

std::uint64_t difference(const std::uint8_t* left, const std::uint8_t* right, std::size_t count)
{
    std::uint64_t words[2] = {};
    std::memcpy(&words[0], left, count);
    std::memcpy(&words[1], right, count);
    return words[0] ^ words[1];
}

} // namespace

error_count& error_count::operator+=(const error_count& more)
{
    symbols += more.symbols;
    symbol_errors += more.symbol_errors;
    bit_errors += more.bit_errors;
    return *this;
}

error_count count_errors(const std::uint8_t* sent, const std::uint8_t* received, std::size_t count)
{
    error_count total{ count, 0, 0 };
    std::size_t i = 0;
    for (; i + 8 <= count; i += 8) {
        add_errors(difference(sent + i, received + i, 8), total);
    }
    if (i < count) {
        add_errors(difference(sent + i, received + i, count - i), total);
    }
    return total;
}

} // namespace gr::loam::dsp
