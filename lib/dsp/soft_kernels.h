// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/soft_detector.h>

#include <cstddef>

namespace gr::loam::dsp {

/// The SIMD side of soft_detector::detect().
void find_llrs(const soft_detector& owner, const soft_detector::tables& tables,
               const float* samples, float* llrs, std::size_t count);

} // namespace gr::loam::dsp
