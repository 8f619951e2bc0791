// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/waveform.h"

// A heterodyne frame: QAM at half the symbol rate, to one side of the LO, so that it needs no CSI.
// Each QAM symbol carries two of the frame's levels, as I and Q, and lasts two symbol times.
// Positions here count QAM symbols from the first of the sync word.
namespace gr::loam::link::heterodyne {

using complex = std::complex<float>;

/// In cycles a symbol time. With the roll-off, the band runs from 1/16 to 11/16. LOAM keeps 99 %
/// of its power under 0.69 too.
inline constexpr double carrier = 3.0 / 8;
inline constexpr double roll_off = 0.25;
/// LOAM's samples have this power under a strong LO, when its points have 1.
inline constexpr double usual_power = 0.718;

inline constexpr int guard = 6; ///< of silence at each end, for the pulse's tails
inline constexpr int sync_symbols = 64;
inline constexpr int group = 16; ///< a pilot, and the data after it
inline constexpr int header_groups = 6;
inline constexpr int payload_start = sync_symbols + header_groups * group;

/// Where the n-th symbol of data lies, for data that start with the pilot at `start`.
inline int position_of(int n, int start)
{
    return start + n / (group - 1) * group + n % (group - 1) + 1;
}

/// Up to and with the last pilot.
int symbol_count(int payload_levels);

/// The sync word, the pilots and, if given, the header, as +-1 +-j. The rest are 0.
std::vector<complex> known_symbols(int count, const bytes& header_bits);

/// The root-raised cosine, t QAM symbols from its centre. Its energy is 1.
double root_raised_cosine(double t);

double interpolator(double t);
int length(const frame_layout& layout);
std::vector<complex> build(const frame_content& content);
std::unique_ptr<demodulator> make_demodulator(const sample_store& samples);

inline constexpr waveform description = {
    "heterodyne", 2,      2,     2 * guard + sync_symbols, false, interpolator,
    carrier,      length, build, make_demodulator
};

} // namespace gr::loam::link::heterodyne
