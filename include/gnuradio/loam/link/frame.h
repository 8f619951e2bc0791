// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

// Frame format version 1: sync word, pilots, header, training, payload. See docs/frames.md.
namespace gr::loam::link {

using bytes = std::vector<std::uint8_t>;
using points = std::vector<std::complex<double>>;

inline constexpr int format_version = 1;
inline constexpr int max_packet = 4095; ///< bytes
inline constexpr int max_link_order = 64;

// Lengths and positions, in symbols.
inline constexpr int sync_length = 64;
inline constexpr int pilot_count = 18;
inline constexpr int pilot_hold = 6;
inline constexpr int pilots_centre = sync_length + pilot_count * pilot_hold / 2;
inline constexpr int header_start = sync_length + pilot_count * pilot_hold;
inline constexpr int header_training = 48;
inline constexpr int header_length = header_training + 124;
inline constexpr int payload_start = header_start + header_length;

/// The last symbol is held so long, because the next sync word leaves the line and would distort
/// it.
inline constexpr int guard_length = 4;

/// By their numbers in the header.
inline constexpr std::array<const char*, 5> code_names = { "none", "1/2", "2/3", "3/4", "5/6" };

struct header {
    int frame = 0;  ///< counts modulo 65536
    int order = 0;  ///< 0 in a sounding frame, which ends after its header
    int code = 0;   ///< an index of code_names
    int length = 0; ///< of the packet, in bytes
    int repeat = 0; ///< how many frames just before this one held the same packet, 0 to 3
};

/// Throws std::invalid_argument for a field out of range.
void check(const header& fields);

/// The header's five bytes and its CRC-16.
bytes pack(const header& fields);

/// Nothing unless the size, the CRC, the version and every field are right.
std::optional<header> parse_header(const bytes& packed);

int training_length(int order);
int payload_length(const header& fields);
int frame_length(const header& fields);

const points& sync_word();
const points& pilots();

/// The transmit pulse at t symbols from its centre. It is never negative, and its shifts sum to 1.
double pulse(double t);

class packet_code;

class frame_builder
{
public:
    frame_builder();
    ~frame_builder();

    /**
     * One point for each symbol of the frame.
     *
     * `binary` carries the header and `levels` the payload, both indexed by symbol. They hold at
     * the centre of the pilots, and from there turn by `turn` radians a symbol.
     */
    std::vector<std::complex<float>> build(const header& fields, const bytes& packet,
                                           const points& binary, const points& levels, double turn);

private:
    std::unique_ptr<packet_code> d_code;
};

} // namespace gr::loam::link
