// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/link/frame.h>

#include <array>
#include <vector>

namespace gr::loam::link {

/// What is known of the pilots and the detector.
struct pilot_model {
    points sent;
    std::vector<double> times; ///< in symbols from the centre; none if nothing drifts
    bool has_offset = true;    ///< or else the levels are true amplitudes, times a positive gain
    std::vector<double> curve_fields, curve_outputs; ///< a response to |x - c|, if it is known
};

/// levels = offset + gain f(|x - c|), with c turning steadily and the offset on a ramp.
struct channel_fit {
    std::complex<double> c;
    double gain = 0;
    double turn = 0;     ///< radians a symbol
    double residual = 0; ///< the sum of squares left
    // For unit noise on each level:
    double along_variance = 0;  ///< of c, along its direction
    double across_variance = 0; ///< and across it
    double turn_variance = 0;
    double gain_variance = 0;
};

inline constexpr double max_distance = 100; ///< |c| at most: past it the pilots show no curvature

/// Whether there are 6 to 65536 pilots, finite, and not all on one circle or line.
bool can_locate_c(const points& sent);

/**
 * The best fits with a positive gain and with a negative one, by Gauss-Newton.
 *
 * The direction of c starts from a linear fit and its distance from a coarse search.
 * `sample_noise` is the variance of one sample, which lifts the levels near c.
 */
std::array<channel_fit, 2> fit_channel(const pilot_model& model, const std::vector<float>& levels,
                                       double sample_noise);

/// The best fit with c = 0.
channel_fit fit_without_lo(const pilot_model& model, const std::vector<float>& levels,
                           double sample_noise);

} // namespace gr::loam::link
