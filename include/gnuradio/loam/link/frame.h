// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>
#include <memory>
#include <optional>
#include <string>
#include <vector>

// The frame format, in versions 1 to 3. docs/frames.md defines it.
namespace gr::loam::link {

using bytes = std::vector<std::uint8_t>;
using points = std::vector<std::complex<double>>;

inline constexpr int max_packet = 4095; ///< bytes
inline constexpr int newest_version = 3;

// The start of a LOAM frame. Lengths and positions are in symbols.
inline constexpr int sync_length = 64;
inline constexpr int pilot_count = 18;
inline constexpr int pilot_hold = 6;
inline constexpr int pilots_centre = sync_length + pilot_count * pilot_hold / 2;
inline constexpr int header_start = sync_length + pilot_count * pilot_hold;
inline constexpr int header_training = 48;
/// The last symbol is held so long, because the next sync word leaves the line and would distort
/// it.
inline constexpr int guard_length = 4;

// These hold for version 1 alone.
inline constexpr int format_version = 1;
inline constexpr int max_link_order = 64;
inline constexpr int header_length = header_training + 124;
inline constexpr int payload_start = header_start + header_length;
inline constexpr std::array<const char*, 5> code_names = { "none", "1/2", "2/3", "3/4", "5/6" };

/// A header gives the transmitter's frequency shift in steps of the symbol rate over this.
inline constexpr int shift_steps = 2048;
inline constexpr int max_shift = 32767;
/// The offset that LOAM can follow with no shift, as a share of the symbol rate. c then turns
/// through almost half a circle across the pilots, past which they would fit an alias.
inline constexpr double tracked_offset = 0.432 / (pilot_count * pilot_hold);

// Version 3 sends a packet's codeword in parts, and more of them if the first do not suffice.
inline constexpr int packet_numbers = 128;
inline constexpr int codeword_parts = 128;     ///< in the codeword of the header's code
inline constexpr int max_parts = 511;          ///< in one frame, and in all frames of a packet
inline constexpr int max_coded_bits = 1 << 18; ///< in all those parts

/// How a payload's levels are spaced.
enum spacing : int {
    even_spacing,
    bell_spacing ///< closer in the middle, like a Gaussian, which carries more for the same power
};

/// What a frame says of itself, ahead of its payload.
struct header {
    int frame = 0;  ///< counts modulo 65536
    int order = 0;  ///< 0 in a sounding frame, which ends after its header
    int code = 0;   ///< a number that code_name() knows
    int length = 0; ///< of the packet, in bytes
    int repeat = 0; ///< how many frames just before this one held the same packet, 0 to 3
    int version = format_version;
    // Version 1 has 0 for the rest.
    int waveform = 0; ///< an index of waveform_names()
    int spacing = even_spacing;
    int shift = 0; ///< see shift_steps
    // Versions 1 and 2 have 0 for the rest. In version 3 `repeat` is 0 or 1, and a change of it
    // voids the packet's earlier frames. In a sounding frame, 1 voids those of all packets.
    int pilots = 0; ///< 1 to 7 puts four known levels among every 2048 >> pilots of the payload
    int packet = 0; ///< counts modulo packet_numbers
    int first = 0;  ///< the first of the codeword's parts in this frame
    int parts = 0;  ///< how many. 0 is the whole codeword, and says that no more will come
};

/// Throws std::invalid_argument for a field out of range.
void check(const header& fields);

/// The header's fields and its CRC-16: 7 bytes in version 1, 10 in version 2 and 13 in 3.
bytes pack(const header& fields);

/// Nothing unless the size, the CRC, the version and every field are right.
std::optional<header> parse_header(const bytes& packed);

/// Such as "3/4" or "ldpc-3/4". Empty if no code has that number.
std::string code_name(int number);

/// By their numbers in the header. A waveform has more than one if it has a choice of preambles.
std::vector<std::string> waveform_names();

/// The known symbols that train the equaliser for a payload, in version 1.
int training_length(int order);
/// The symbols of the payload.
int payload_length(const header& fields);
/// The symbols of the whole frame.
int frame_length(const header& fields);
/// The symbol of the frame for which its points are aimed, and at which the receiver measures c.
int aim_point(const header& fields);

/// The known points by which a receiver finds a LOAM frame.
const points& sync_word();
/// The known points from whose amplitudes a receiver learns c.
const points& pilots();

/// Tones at 1/8 of the symbol rate above, below and on the carrier. Their beats with the LO
/// give its offset, and the sign.
const points& beacon();

/// LOAM's pulse at t symbols from its centre. It is never negative, and its shifts sum to 1.
double pulse(double t);

/// The levels of a payload, from the lowest up, with a mean of 0 and a variance of 1.
std::vector<float> nominal_levels(int order, int spacing);

/// The bits a symbol that a perfect code carries on those levels, through Gaussian noise of that
/// variance: the bit-wise mutual information.
double information(int order, int spacing, double noise);

class packet_code;

/// Makes the points of frames. A frame_modulator turns them into samples.
class frame_builder
{
public:
    frame_builder();
    ~frame_builder();

    /**
     * One point for each symbol of the frame.
     *
     * `binary` carries the header and `levels` the payload, both indexed by symbol. They hold at
     * aim_point(). From there they turn by `turn` radians a symbol, which grows by `turn_rate`
     * each symbol. A heterodyne frame takes the real parts, for each of I and Q.
     */
    std::vector<std::complex<float>> build(const header& fields, const bytes& packet,
                                           const points& binary, const points& levels, double turn,
                                           double turn_rate = 0);

private:
    std::unique_ptr<packet_code> d_code;
};

} // namespace gr::loam::link
