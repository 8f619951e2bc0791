// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>
#include <gnuradio/loam/link/frame.h>

#include "fec/code.h"
#include "waveforms/waveform.h"

namespace gr::loam::link {

void append_big_endian(bytes& data, std::uint64_t value, std::size_t size);
std::uint64_t read_big_endian(const std::uint8_t* data, std::size_t size);

/// In bytes, with the CRC.
std::size_t header_size(int version);

/// All that a code needs to know of a header.
fec::codeword_format payload_format(const header& fields);

/// All that a waveform needs to know of a header.
frame_layout layout_of(const header& fields);

/// The header's bits as they are sent.
bytes encode_header(const header& fields);

/// A header of any version, from the LLRs of max_header_bits.
std::optional<header> decode_header(const float* llrs);

/// Between a packet and its payload's symbols: a CRC that also covers the header, the scrambler
/// and the header's code.
class packet_code
{
public:
    bytes encode(const header& fields, const bytes& packet);
    /// The packet in what the code has decoded. Nothing if the CRC is wrong.
    std::optional<bytes> unseal(const header& fields, bytes sealed);

private:
    std::uint64_t checksum(const header& fields, const bytes& data);

    gr::digital::crc d_crc{ 32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true };
};

} // namespace gr::loam::link
