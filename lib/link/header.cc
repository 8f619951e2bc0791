// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/digital/crc.h>
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/link/frame.h>

#include "dsp/require.h"
#include "link/packet_code.h"

namespace gr::loam::link {

namespace {

constexpr std::size_t field_bytes = 5;

std::uint64_t crc16(const bytes& packed)
{
    thread_local gr::digital::crc ccitt(16, 0x1021, 0xffff, 0, false, false);
    return ccitt.compute(packed.data(), field_bytes);
}

bool in_range(int value, int highest) { return value >= 0 && value <= highest; }

bool is_valid(const header& fields)
{
    const bool has_order = fields.order >= 2 && fields.order <= max_link_order &&
                           (fields.order & (fields.order - 1)) == 0;
    const bool sounding = fields.order == 0 && fields.code == 0 && fields.length == 0;
    return (has_order || sounding) && in_range(fields.frame, 0xffff) &&
           in_range(fields.repeat, 3) && in_range(fields.code, code_names.size() - 1) &&
           in_range(fields.length, max_packet);
}

} // namespace

void check(const header& fields)
{
    dsp::require(is_valid(fields),
                 "a header needs frame 0 to 65535, order 0 or a power of two to 64, code 0 to 4, "
                 "length 0 to 4095 and repeat 0 to 3; got ",
                 fields.frame, ", ", fields.order, ", ", fields.code, ", ", fields.length, " and ",
                 fields.repeat);
}

bytes pack(const header& fields)
{
    check(fields);
    std::uint64_t word = format_version;
    word = word << 3 | (fields.order == 0 ? 0 : dsp::bits_per_symbol(fields.order));
    word = word << 3 | fields.code;
    word = word << 2 | fields.repeat;
    word = word << 12 | fields.length;
    word = word << 16 | fields.frame;
    bytes packed;
    append_big_endian(packed, word, field_bytes);
    append_big_endian(packed, crc16(packed), 2);
    return packed;
}

std::optional<header> parse_header(const bytes& packed)
{
    if (packed.size() != field_bytes + 2 ||
        read_big_endian(&packed[field_bytes], 2) != crc16(packed)) {
        return std::nullopt;
    }
    std::uint64_t word = read_big_endian(packed.data(), field_bytes);
    const auto take = [&](int bits) {
        const auto value = static_cast<int>(word & ((1U << bits) - 1));
        word >>= bits;
        return value;
    };
    header fields;
    fields.frame = take(16);
    fields.length = take(12);
    fields.repeat = take(2);
    fields.code = take(3);
    fields.order = (1 << take(3)) & ~1;
    if (take(4) != format_version || !is_valid(fields)) {
        return std::nullopt;
    }
    return fields;
}

int training_length(int order) { return order <= 16 ? 128 : 256; }

int payload_length(const header& fields)
{
    const int bits = dsp::bits_per_symbol(fields.order);
    return (packet_code::coded_length(fields.length + packet_code::crc_bytes, fields.code) + bits -
            1) /
           bits;
}

int frame_length(const header& fields)
{
    check(fields);
    return payload_start + (fields.order == 0 ? 0
                                              : training_length(fields.order) +
                                                    payload_length(fields) + guard_length);
}

} // namespace gr::loam::link
