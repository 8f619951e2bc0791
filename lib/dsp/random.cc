// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/random.h>

#include "dsp/numbers.h"
#include "dsp/random_constants.h"

#include <cmath>

namespace gr::loam::dsp {

namespace {
std::uint32_t low_word(std::uint64_t value) { return static_cast<std::uint32_t>(value); }
std::uint32_t high_word(std::uint64_t value) { return low_word(value >> 32); }
} // namespace

std::array<std::uint32_t, 4> philox(std::uint64_t seed, random_stream stream, std::uint64_t counter)
{
    std::array<std::uint32_t, 4> words = { low_word(counter), high_word(counter),
                                           static_cast<std::uint32_t>(stream), 0 };
    for (std::uint32_t round = 0; round < philox_rounds; ++round) {
        const std::uint64_t first = std::uint64_t{ philox_multiplier[0] } * words[0];
        const std::uint64_t second = std::uint64_t{ philox_multiplier[1] } * words[2];
        words = { high_word(second) ^ words[1] ^ (low_word(seed) + round * philox_key_step[0]),
                  low_word(second),
                  high_word(first) ^ words[3] ^ (high_word(seed) + round * philox_key_step[1]),
                  low_word(first) };
    }
    return words;
}

double uniform(std::uint32_t high, std::uint32_t low)
{
    return (high * 0x1p20 + (low >> 12) + 0.5) * 0x1p-52;
}

std::complex<double> unit_noise(std::uint64_t seed, std::uint64_t index)
{
    const auto words = philox(seed, random_stream::noise, index / 2);
    const std::uint32_t radius_word = words[2 * (index % 2)];
    const auto angle_word = static_cast<std::int32_t>(words[2 * (index % 2) + 1]);

    const auto draw = static_cast<std::int32_t>(radius_word >> 1);
    double fraction = 0.5;
    if (draw < far_tail) {
        const auto more = philox(seed, random_stream::noise_tail, index);
        fraction = uniform(more[0], more[1]);
    }
    const double radius = std::sqrt(-std::log((draw + fraction) * 0x1p-31));
    // The angle covers half a turn, and the radius word's spare bit picks the half.
    const auto noise = std::polar(radius, pi * angle_word * 0x1p-32);
    return (radius_word & 1) != 0 ? -noise : noise;
}

} // namespace gr::loam::dsp
