// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/packet_code.h"

namespace gr::loam::link {

/// What came of a frame's payload.
struct payload_outcome {
    std::optional<bytes> packet; ///< if its CRC is right
    bool is_new = false;         ///< no earlier frame has given that packet
    int earlier_frames = 0;      ///< that carried it, and were read
    double information = 0;      ///< see information_in()
    bytes symbols;               ///< that were sent, if the packet is known
};

/**
 * Decodes packets from all the frames that carried them, and knows those that it has had.
 *
 * It keeps the last `window` packets, each with at most max_coded_bits LLRs: 64 MiB at the very
 * most. It forgets a packet `lifetime` symbols after its last frame. Stale or false LLRs can keep
 * a packet from decoding, but what is delivered has always passed its CRC.
 */
class packet_store
{
public:
    static constexpr int window = packet_numbers / 2;
    static constexpr double lifetime = 1 << 24;

    /// For each header, sounding frames too, before the other calls on that frame.
    void open(const header& fields, double time);
    /// Tries one reading of the frame's payload, and keeps nothing.
    std::optional<bytes> decode(const header& fields, const std::vector<float>& llrs);
    /// Takes the reading that counts, and what decode() made of it.
    payload_outcome close(const header& fields, const std::vector<float>& llrs,
                          std::optional<bytes> packet);

    /// Three numbers for each unfinished packet and for the latest others: its last frame, the
    /// bits of information that have come, and 1 if it has decoded.
    std::vector<int> summary() const;

private:
    struct entry {
        header last;
        double time = 0;
        std::vector<int> frames;
        std::vector<float> llrs; // of the codeword's bits
        double information = 0;
        bool is_decoded = false;
        std::optional<bytes> delivered;
    };

    static int number_of(const header& fields);
    entry& entry_of(const header& fields) { return d_entries[number_of(fields)]; }

    packet_code d_code;
    std::array<entry, packet_numbers> d_entries;
    int d_newest = 0;
    std::vector<float> d_sum;
};

} // namespace gr::loam::link
