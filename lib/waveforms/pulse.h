// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cmath>

// The link's filters. Widths are the standard deviations of Gaussians, in symbols.
namespace gr::loam::link {

/// The transmit pulse is a rectangle of one symbol, smoothed by this.
inline constexpr double transmit_width = 0.25;

/// The receive filter is within 0.1 dB of matched, and has no sidelobes to alias.
inline constexpr double receive_width = 0.42;

/// The noise after that filter and the inverse of the pulses' overlap, over that in a mean over one
/// symbol: the integral of the filter's folded power spectrum over the square of the pulse's.
inline constexpr double sharpened_noise = 1.503;

/// A rectangle of one symbol, smoothed by a Gaussian.
inline double smooth_rectangle(double t, double width)
{
    const double scale = 1 / (width * std::sqrt(2.0));
    return (std::erf((t + 0.5) * scale) - std::erf((t - 0.5) * scale)) / 2;
}

/// An interpolator under Blackman's window, which is 0 from `reach` samples out.
double windowed_sinc(double t, double reach);

/// One symbol after both filters.
inline double received_pulse(double t)
{
    return smooth_rectangle(t, std::hypot(transmit_width, receive_width));
}

} // namespace gr::loam::link
