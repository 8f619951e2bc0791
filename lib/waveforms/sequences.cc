// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/sequences.h"

#include <algorithm>

namespace gr::loam::link {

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

bytes training_ranks(int order, int length)
{
    bytes ranks(length);
    const int step = std::max(order / std::max(length, 1), 1);
    for (int i = 0; i < length; ++i) {
        ranks[i] = static_cast<std::uint8_t>((i * step + step / 2) % order);
    }
    const bytes& random = scrambling();
    for (unsigned i = 1; i < ranks.size(); ++i) {
        const unsigned draw = random[std::size_t{ 2 } * i] * 256U + random[2 * i + 1];
        std::swap(ranks[i], ranks[draw % (i + 1)]);
    }
    return ranks;
}

} // namespace gr::loam::link
