// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/digital/crc.h>
#include <gnuradio/fec/generic_decoder.h>
#include <gnuradio/fec/generic_encoder.h>
#include <gnuradio/loam/link/frame.h>

namespace gr::loam::link {

void append_big_endian(bytes& data, std::uint64_t value, std::size_t size);
std::uint64_t read_big_endian(const std::uint8_t* data, std::size_t size);

/// Regroups items of `from` bits as items of `to` bits, most significant first, padded with 0.
bytes regroup(const bytes& items, int from, int to);

/// The CRC, scrambler, convolutional code, puncturing and interleaver of a frame.
class packet_code
{
public:
    static constexpr int crc_bytes = 4;
    static constexpr int header_code = 1;

    packet_code();

    static int coded_length(int size, int code);

    /// Appends a CRC-32 that also covers the header, and scrambles.
    bytes seal(const header& fields, const bytes& packet);

    /// Undoes seal(). Nothing if the CRC is wrong. Bytes past the CRC are ignored.
    std::optional<bytes> open(const header& fields, bytes sealed);

    /// Bytes to coded bits, for a code other than 0.
    bytes encode(const bytes& data, int code);

    /// Back to `size` bytes. `llrs` are scaled so that the weakest noiseless bit is about 1.
    bytes decode(const float* llrs, int size, int code);

private:
    std::uint64_t checksum(const header& fields, const bytes& data);

    gr::digital::crc d_crc;
    gr::fec::generic_encoder::sptr d_encoder;
    gr::fec::generic_decoder::sptr d_decoder;
};

} // namespace gr::loam::link
