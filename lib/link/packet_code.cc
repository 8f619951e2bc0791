// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_code.h"

#include <gnuradio/loam/dsp/constellation.h>

#include "waveforms/sequences.h"

#include <algorithm>
#include <numeric>

namespace gr::loam::link {

namespace {

constexpr int crc_bytes = 4;
static_assert(codeword_parts == fec::parts_in_codeword);

/// Version 3 has more to say in as many symbols, so it takes the rate 2/3.
fec::codeword_format header_format(int version)
{
    return { static_cast<int>(header_size(version)), version < 3 ? 1 : 2, 1 };
}

void scramble(const header& fields, bytes& data)
{
    const std::uint8_t* mask =
        &scrambling()[fields.version < 3 ? fields.frame % 256 : fields.packet];
    std::transform(data.begin(), data.end(), mask, data.begin(), std::bit_xor<>());
}

} // namespace

fec::codeword_format payload_format(const header& fields)
{
    return { fields.length + crc_bytes, fields.code, dsp::bits_per_symbol(fields.order),
             fields.first, fields.parts };
}

void append_big_endian(bytes& data, std::uint64_t value, std::size_t size)
{
    while (size-- > 0) {
        data.push_back(static_cast<std::uint8_t>(value >> (8 * size)));
    }
}

std::uint64_t read_big_endian(const std::uint8_t* data, std::size_t size)
{
    return std::accumulate(
        data, data + size, std::uint64_t{ 0 },
        [](std::uint64_t value, std::uint8_t byte) { return value << 8 | byte; });
}

int payload_length(const header& fields)
{
    check(fields);
    return fields.order == 0 ? 0 : fec::find_code(fields.code)->length(payload_format(fields));
}

frame_layout layout_of(const header& fields)
{
    const int payload = payload_length(fields);
    const fec::codeword_format format = header_format(fields.version);
    const int bits = fec::find_code(format.number)->length(format);
    return { fields.version,
             fields.waveform,
             bits + bits % 2,
             fields.order,
             fields.spacing,
             payload,
             fields.pilots == 0 ? 0 : 2048 >> fields.pilots,
             fields.parts != 0 && fields.first + fields.parts < codeword_parts,
             fields.parts == 0 };
}

int frame_length(const header& fields)
{
    const frame_layout layout = layout_of(fields);
    return waveforms[fields.waveform].length(layout);
}

int aim_point(const header& fields) { return waveforms.at(fields.waveform).aim_point; }

bytes encode_header(const header& fields)
{
    const fec::codeword_format format = header_format(fields.version);
    bytes bits = fec::find_code(format.number)->encode(pack(fields), format);
    bits.resize(bits.size() + bits.size() % 2); // heterodyne sends them in pairs
    return bits;
}

std::optional<header> decode_header(const float* llrs)
{
    for (int version = newest_version; version >= 1; --version) {
        const fec::codeword_format format = header_format(version);
        if (const auto fields = parse_header(fec::find_code(format.number)->decode(llrs, format))) {
            return fields;
        }
    }
    return std::nullopt;
}

std::uint64_t packet_code::checksum(const header& fields, const bytes& data)
{
    // In version 3, the headers of one packet's frames have only its number in common.
    bytes covered =
        fields.version < 3 ? pack(fields) : bytes{ static_cast<std::uint8_t>(fields.packet) };
    covered.insert(covered.end(), data.begin(), data.begin() + fields.length);
    return d_crc.compute(covered);
}

bytes packet_code::encode(const header& fields, const bytes& packet)
{
    bytes sealed = packet;
    append_big_endian(sealed, checksum(fields, packet), crc_bytes);
    scramble(fields, sealed);
    return fec::find_code(fields.code)->encode(sealed, payload_format(fields));
}

std::optional<bytes> packet_code::unseal(const header& fields, bytes sealed)
{
    scramble(fields, sealed);
    if (read_big_endian(&sealed[fields.length], crc_bytes) != checksum(fields, sealed)) {
        return std::nullopt;
    }
    sealed.resize(fields.length);
    return sealed;
}

} // namespace gr::loam::link
