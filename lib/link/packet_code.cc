// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/packet_code.h"

#include "link/sequences.h"

#include <gnuradio/fec/cc_decoder.h>
#include <gnuradio/fec/cc_encoder.h>

#include <algorithm>
#include <numeric>
#include <string_view>

namespace gr::loam::link {

namespace {

constexpr int max_bits = 8 * (max_packet + packet_code::crc_bytes);
constexpr int tail_bits = 6;

/// Which of the rate-1/2 code's bits each code keeps, in a repeating pattern.
constexpr std::array<std::string_view, code_names.size()> kept = { "", "11", "1110", "111001",
                                                                   "1110011001" };

int unpunctured_length(int size) { return 2 * (8 * size + tail_bits); }

/// Calls visit(index in the rate-1/2 stream, index on the air) for each bit that is sent.
template <class Visit>
void for_each_sent_bit(int size, int code, Visit visit)
{
    // Steps of about the golden section put neighbouring bits in far-apart symbols.
    const int length = packet_code::coded_length(size, code);
    int stride = length * 38 / 100;
    while (std::gcd(stride, length) != 1) {
        ++stride;
    }
    const std::string_view pattern = kept[code];
    std::size_t phase = 0;
    int position = 0;
    for (int index = 0; index < unpunctured_length(size); ++index) {
        if (pattern[phase] == '1') {
            visit(index, position);
            position += position + stride < length ? stride : stride - length;
        }
        phase = phase + 1 < pattern.size() ? phase + 1 : 0;
    }
}

void scramble(const header& fields, bytes& data)
{
    const std::uint8_t* mask = &scrambling()[fields.frame % 256];
    std::transform(data.begin(), data.end(), mask, data.begin(), std::bit_xor<>());
}

} // namespace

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

bytes regroup(const bytes& items, int from, int to)
{
    bytes result((items.size() * from + to - 1) / to);
    std::uint8_t* out = result.data();
    const unsigned mask = (1U << to) - 1;
    unsigned waiting = 0;
    int count = 0;
    for (const std::uint8_t item : items) {
        waiting = waiting << from | item;
        for (count += from; count >= to; count -= to) {
            *out++ = static_cast<std::uint8_t>((waiting >> (count - to)) & mask);
        }
    }
    if (count > 0) {
        *out = static_cast<std::uint8_t>((waiting << (to - count)) & mask);
    }
    return result;
}

packet_code::packet_code()
    : d_crc(32, 0x04c11db7, 0xffffffff, 0xffffffff, true, true),
      d_encoder(gr::fec::code::cc_encoder::make(max_bits, 7, 2, { 109, 79 }, 0, CC_TERMINATED)),
      d_decoder(gr::fec::code::cc_decoder::make(max_bits, 7, 2, { 109, 79 }, 0, 0, CC_TERMINATED))
{
}

int packet_code::coded_length(int size, int code)
{
    if (code == 0) {
        return 8 * size;
    }
    const std::string_view pattern = kept.at(code);
    const auto ones = [](std::string_view part) {
        return static_cast<int>(std::count(part.begin(), part.end(), '1'));
    };
    const auto [periods, rest] =
        std::div(unpunctured_length(size), static_cast<int>(pattern.size()));
    return periods * ones(pattern) + ones(pattern.substr(0, rest));
}

std::uint64_t packet_code::checksum(const header& fields, const bytes& data)
{
    bytes covered = pack(fields);
    covered.insert(covered.end(), data.begin(), data.begin() + fields.length);
    return d_crc.compute(covered);
}

bytes packet_code::seal(const header& fields, const bytes& packet)
{
    bytes sealed = packet;
    append_big_endian(sealed, checksum(fields, packet), crc_bytes);
    scramble(fields, sealed);
    return sealed;
}

std::optional<bytes> packet_code::open(const header& fields, bytes sealed)
{
    sealed.resize(fields.length + crc_bytes);
    scramble(fields, sealed);
    if (read_big_endian(&sealed[fields.length], crc_bytes) != checksum(fields, sealed)) {
        return std::nullopt;
    }
    sealed.resize(fields.length);
    return sealed;
}

bytes packet_code::encode(const bytes& data, int code)
{
    const auto size = static_cast<int>(data.size());
    bytes bits = regroup(data, 8, 1);
    bytes full(unpunctured_length(size));
    d_encoder->set_frame_size(8 * size);
    d_encoder->generic_work(bits.data(), full.data());
    bytes sent(coded_length(size, code));
    for_each_sent_bit(size, code, [&](int index, int position) { sent[position] = full[index]; });
    return sent;
}

bytes packet_code::decode(const float* llrs, int size, int code)
{
    // The decoder takes bytes, with 128 for an erasure. 48 leaves room for bits more certain
    // than the weakest, and enough steps for those less so.
    bytes full(unpunctured_length(size), 128);
    for_each_sent_bit(size, code, [&](int index, int position) {
        full[index] =
            static_cast<std::uint8_t>(std::clamp(128 + 48 * llrs[position], 0.0F, 255.0F));
    });
    bytes bits(std::size_t{ 8 } * size);
    d_decoder->set_frame_size(8 * size);
    d_decoder->generic_work(full.data(), bits.data());
    return regroup(bits, 1, 8);
}

} // namespace gr::loam::link
