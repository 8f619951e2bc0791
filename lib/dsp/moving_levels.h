// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

// Soft decisions among Gray-labelled levels that move, in Gaussian noise that changes.
namespace gr::loam::dsp {

struct moving_values {
    const float* values;     ///< with fir_slack
    const float* precisions; ///< 1 over the noise variance of each, with fir_slack too
    std::size_t count;
    int order;
    const float* levels; ///< by rank, at the first value
    const float* steps;  ///< by which they move from one value to the next
};

/// ln(P(1) / P(0)) for each bit of each value, within 23, most significant first. 0 for a NaN.
void moving_llrs(const moving_values& given, float* llrs);

} // namespace gr::loam::dsp
