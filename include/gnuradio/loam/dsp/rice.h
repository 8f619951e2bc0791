// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

// The Rice likelihood. Samples z and amplitudes r are in units of sqrt(noise_power).
namespace gr::loam::dsp::rice {

/// log p(z | r1) - log p(z | r0), without overflow for any z >= 0.
double log_likelihood_ratio(double z, double r1, double r0);

/// The z at which r0 < r1 are equally likely. The ratio rises with z, so there is just one.
double threshold(double r0, double r1);

} // namespace gr::loam::dsp::rice
