// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/least_squares.h"
#include "waveforms/loam/format.h"

namespace gr::loam::link {

/// values = offset + gain sent, where both lie on ramps. It serves over a header's length.
struct ramp_fit {
    ramp_fit(const float* values, const float* sent, std::size_t count, bool may_move = true);

    double offset(std::size_t i) const { return weights[0] + weights[1] * time(i); }
    double gain(std::size_t i) const { return weights[2] + weights[3] * time(i); }
    double time(std::size_t i) const { return static_cast<double>(i) - centre; }

    double centre;
    least_squares::row weights;
    double noise; ///< the variance that is left
};

/**
 * Follows levels that shrink, bend, fold or change sign within a payload, by its pilots.
 *
 * At each cluster the level is a cubic in the nominal one. Its terms are orthonormal over the
 * cluster, so each is measured on its own, and is smoothed as much as its own motion allows.
 * `values` has the payload with its pilots, and dsp::fir_slack. `noise` is their variance.
 */
soft_payload soften_by_pilots(const frame_layout& layout, const float* values, double noise);

} // namespace gr::loam::link
