// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdint>

// What the plain generator and its SIMD twin must agree on.
namespace gr::loam::dsp {

inline constexpr int philox_rounds = 7; // the fewest that pass BigCrush, by its authors' tests
inline constexpr std::uint32_t philox_multiplier[2] = { 0xD2511F53, 0xCD9E8D57 };
inline constexpr std::uint32_t philox_key_step[2] = { 0x9E3779B9, 0xBB67AE85 };

/// A 31-bit radius draw below this is refined with more bits.
inline constexpr std::int32_t far_tail = 1 << 12;

} // namespace gr::loam::dsp
