// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <complex>
#include <cstdint>
#include <string>

namespace gr::loam::dsp {

/// Independent channel gains with a mean |gain|^2 of 1.
class block_fading
{
public:
    /**
     * `model` is "rayleigh", "rician" or "random-phase". `k_factor` is the Rician model's
     * ratio of steady to scattered power, not in dB; the steady part has phase 0.
     */
    block_fading(const std::string& model, double k_factor, std::uint64_t seed);

    std::complex<double> gain(std::uint64_t block) const;

private:
    bool d_phase_only;
    double d_k_factor;
    std::uint64_t d_seed;
};

} // namespace gr::loam::dsp
