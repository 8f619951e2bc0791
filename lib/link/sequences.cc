// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/sequences.h"

#include "dsp/numbers.h"

#include <gnuradio/loam/dsp/constellation.h>

#include <string_view>

namespace gr::loam::link {

namespace {

bytes shuffled(int order, int length)
{
    bytes ranks(length);
    for (int i = 0; i < length; ++i) {
        ranks[i] = static_cast<std::uint8_t>(i % order);
    }
    for (std::size_t i = 1; i < ranks.size(); ++i) {
        const std::size_t draw = scrambling()[2 * i] * 256U + scrambling()[2 * i + 1];
        std::swap(ranks[i], ranks[draw % (i + 1)]);
    }
    return ranks;
}

} // namespace

const bytes& scrambling()
{
    static const bytes sequence = [] {
        bytes result(max_packet + 4 + 256);
        unsigned state = 0x4a80;
        for (std::uint8_t& byte : result) {
            for (int i = 0; i < 8; ++i) { // x^15 + x^14 + 1
                const unsigned bit = ((state >> 14) ^ (state >> 13)) & 1;
                state = ((state << 1) | bit) & 0x7fff;
                byte = static_cast<std::uint8_t>((byte << 1) | bit);
            }
        }
        return result;
    }();
    return sequence;
}

const bytes& training_ranks(int order)
{
    static const auto by_bits = [] {
        std::array<bytes, 7> result;
        for (int bits = 1; bits <= 6; ++bits) {
            result[bits] = shuffled(1 << bits, training_length(1 << bits));
        }
        return result;
    }();
    return by_bits.at(dsp::bits_per_symbol(order));
}

const bytes& header_training_bits()
{
    static const bytes bits = shuffled(2, header_training);
    return bits;
}

// Any function of four points is a sum of 1, Re x, Im x and |x|. So three correlators see the
// whole word for every c and through any response curve. The order was searched for low
// sidelobes: no mix of the three correlates above 0.32 with a shift of any other.
const points& sync_word()
{
    static const points word = [] {
        points result;
        for (const char digit :
             std::string_view("3010000220000013213023000000310030030013112001123003020213102022")) {
            result.push_back(digit == '0' ? 0.0 : std::polar(1.4, 2 * dsp::pi * (digit - '1') / 3));
        }
        return result;
    }();
    return word;
}

// Two rings, so that the points lie on no one circle. The second half mirrors the first in time,
// so that drift and rotation cancel out of c.
const points& pilots()
{
    static const points list = [] {
        points result;
        for (const int step : { 1, 7, 0, 5, 11, 4, 9, 3, 8 }) { // in twelfths of a turn
            result.push_back(std::polar(step % 2 == 0 ? 0.55 : 1.16, dsp::pi * step / 6));
        }
        const points forwards = result;
        result.insert(result.end(), forwards.rbegin(), forwards.rend());
        return result;
    }();
    return list;
}

} // namespace gr::loam::link
