// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/link/frame.h>

#include "dsp/require.h"
#include "link/packet_code.h"
#include "link/sequences.h"

namespace gr::loam::link {

frame_builder::frame_builder() : d_code(std::make_unique<packet_code>()) {}
frame_builder::~frame_builder() = default;

std::vector<std::complex<float>> frame_builder::build(const header& fields, const bytes& packet,
                                                      const points& binary, const points& levels,
                                                      double turn)
{
    std::vector<std::complex<float>> frame;
    frame.reserve(frame_length(fields));
    dsp::require(packet.size() == static_cast<std::size_t>(fields.length), "the header gives ",
                 fields.length, " bytes, but the packet has ", packet.size());
    dsp::require(binary.size() == 2 && levels.size() == static_cast<std::size_t>(fields.order),
                 "give 2 points for the header and ", fields.order, " for the payload");

    frame.assign(sync_word().begin(), sync_word().end());
    for (const auto pilot : pilots()) {
        frame.insert(frame.end(), pilot_hold, std::complex<float>(pilot));
    }

    const auto step = std::polar(1.0, turn);
    auto rotation = std::polar(1.0, turn * (header_start - pilots_centre));
    const auto append = [&](const bytes& symbols, const points& table) {
        for (const std::uint8_t symbol : symbols) {
            frame.emplace_back(table[symbol] * rotation);
            rotation *= step;
        }
    };
    append(header_training_bits(), binary);
    append(d_code->encode(pack(fields), packet_code::header_code), binary);
    if (fields.order == 0) {
        return frame;
    }

    bytes training = training_ranks(fields.order);
    for (std::uint8_t& rank : training) {
        rank = static_cast<std::uint8_t>(dsp::symbol_of_rank(rank, fields.order));
    }
    append(training, levels);
    const int bits = dsp::bits_per_symbol(fields.order);
    const bytes sealed = d_code->seal(fields, packet);
    append(fields.code == 0 ? regroup(sealed, 8, bits)
                            : regroup(d_code->encode(sealed, fields.code), 1, bits),
           levels);
    frame.insert(frame.end(), guard_length, frame.back());
    return frame;
}

} // namespace gr::loam::link
