// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/digital/crc.h>
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/link/frame.h>

#include "dsp/require.h"
#include "fec/code.h"
#include "link/packet_code.h"

#include <numeric>

namespace gr::loam::link {

namespace {

constexpr std::size_t crc_size = 2;
constexpr int sounding_code = 255; // from version 2 on, as the order's field has no value to spare

struct field {
    int header::* member;
    unsigned bits;
};

/// By version, in the order in which they are sent. Version 3 is known by its length and its code.
const std::vector<field>& fields_of(int version)
{
    using h = header;
    static const std::array<std::vector<field>, newest_version> tables = { {
        { { &h::version, 4 },
          { &h::order, 3 },
          { &h::code, 3 },
          { &h::repeat, 2 },
          { &h::length, 12 },
          { &h::frame, 16 } },
        { { &h::version, 3 },
          { &h::waveform, 2 },
          { &h::shift, 16 },
          { &h::spacing, 2 },
          { &h::order, 3 },
          { &h::code, 8 },
          { &h::repeat, 2 },
          { &h::length, 12 },
          { &h::frame, 16 } },
        { { &h::waveform, 3 },
          { &h::shift, 16 },
          { &h::spacing, 1 },
          { &h::order, 3 },
          { &h::code, 8 },
          { &h::repeat, 1 },
          { &h::length, 12 },
          { &h::frame, 16 },
          { &h::pilots, 3 },
          { &h::packet, 7 },
          { &h::first, 9 },
          { &h::parts, 9 } },
    } };
    return tables.at(version - 1);
}

std::uint64_t crc16(const bytes& packed)
{
    thread_local gr::digital::crc ccitt(16, 0x1021, 0xffff, 0, false, false);
    return ccitt.compute(packed);
}

bool in_range(int value, int highest) { return value >= 0 && value <= highest; }

bool fits_its_version(const header& fields)
{
    if (fields.version == 3) {
        const bool has_parts = fields.order != 0 && fields.parts > 0 && fields.first >= 0 &&
                               fields.first <= max_parts - fields.parts;
        const std::size_t bits = has_parts ? fec::extended_length(payload_format(fields)) : 0;
        return fields.repeat <= 1 && in_range(fields.pilots, 7) &&
               in_range(fields.packet, packet_numbers - 1) &&
               ((fields.first == 0 && fields.parts == 0) || (bits > 0 && bits <= max_coded_bits));
    }
    const bool fits_version_1 = fields.order <= max_link_order &&
                                in_range(fields.code, code_names.size() - 1) &&
                                fields.waveform == 0 && fields.spacing == 0 && fields.shift == 0;
    return fields.pilots == 0 && fields.packet == 0 && fields.first == 0 && fields.parts == 0 &&
           waveforms[fields.waveform].since <= fields.version &&
           (fields.version == 2 || (fields.version == 1 && fits_version_1));
}

bool is_valid(const header& fields)
{
    const bool has_order = fields.order >= 2 && fields.order <= dsp::max_order &&
                           (fields.order & (fields.order - 1)) == 0;
    const bool sounding =
        fields.order == 0 && fields.code == 0 && fields.length == 0 && fields.spacing == 0;
    return (has_order || sounding) && in_range(fields.frame, 0xffff) &&
           in_range(fields.repeat, 3) && in_range(fields.length, max_packet) &&
           fec::find_code(fields.code) && in_range(fields.waveform, waveforms.size() - 1) &&
           in_range(fields.spacing, bell_spacing) && fields.shift >= -max_shift &&
           fields.shift <= max_shift && fits_its_version(fields);
}

} // namespace

std::size_t header_size(int version) { return 2 + 3 * version + crc_size; }

void check(const header& fields)
{
    dsp::require(is_valid(fields),
                 "a header needs frame 0 to 65535, order 0 or a power of two to 256, a known code, "
                 "length 0 to 4095 and repeat 0 to 3. Version 1 has orders to 64 and codes 0 to "
                 "4, and no waveform, spacing or shift. Only version 3 has pilots and parts. Got ",
                 fields.frame, ", ", fields.order, ", ", fields.code, ", ", fields.length, " and ",
                 fields.repeat, " in version ", fields.version);
}

bytes pack(const header& fields)
{
    check(fields);
    header sent = fields;
    sent.order = fields.order == 0 ? 0 : dsp::bits_per_symbol(fields.order);
    if (fields.version > 1) {
        sent.code = sent.order == 0 ? sounding_code : sent.code;
        sent.order = std::max(sent.order - 1, 0);
    }
    bytes bits;
    for (const field& next : fields_of(fields.version)) {
        for (unsigned bit = next.bits; bit-- > 0;) {
            bits.push_back(static_cast<unsigned>(sent.*next.member) >> bit & 1U);
        }
    }
    bytes packed = fec::regroup(bits, 1, 8);
    append_big_endian(packed, crc16(packed), crc_size);
    return packed;
}

std::optional<header> parse_header(const bytes& packed)
{
    header fields;
    while (packed.size() != header_size(fields.version)) {
        if (++fields.version > newest_version) {
            return std::nullopt;
        }
    }
    const int version = fields.version;
    const bytes bits = fec::regroup(packed, 8, 1);
    auto bit = bits.begin();
    for (const field& next : fields_of(version)) {
        fields.*next.member = std::accumulate(bit, bit + next.bits, 0,
                                              [](int value, int last) { return 2 * value + last; });
        bit += next.bits;
    }
    fields.shift = static_cast<std::int16_t>(fields.shift);
    fields.order = version == 1 ? (1 << fields.order) & ~1 : 2 << fields.order;
    if (fields.code == sounding_code) {
        fields.order = fields.code = 0;
    }
    // Packing it again checks the CRC, and that no spare value was used.
    return is_valid(fields) && pack(fields) == packed ? std::optional(fields) : std::nullopt;
}

std::string code_name(int number)
{
    const fec::code* const code = fec::find_code(number);
    return code ? code->name(number) : "";
}

} // namespace gr::loam::link
