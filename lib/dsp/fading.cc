// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/fading.h>
#include <gnuradio/loam/dsp/random.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

#include <cmath>

namespace gr::loam::dsp {

block_fading::block_fading(const std::string& model, double k_factor, std::uint64_t seed)
    : d_phase_only(model == "random-phase"),
      d_k_factor(model == "rician" ? k_factor : 0),
      d_seed(seed)
{
    require(d_phase_only || model == "rayleigh" || model == "rician",
            "model must be 'rayleigh', 'rician' or 'random-phase'; got '", model, "'");
    require(k_factor >= 0 && std::isfinite(k_factor),
            "k_factor must be finite and 0 or more (linear, not dB); got ", k_factor);
}

std::complex<double> block_fading::gain(std::uint64_t block) const
{
    const auto words = philox(d_seed, random_stream::fading, block);
    const auto turn = std::polar(1.0, 2 * pi * uniform(words[0], words[1]));
    if (d_phase_only) {
        return turn;
    }
    const auto scattered = turn * std::sqrt(-std::log(uniform(words[2], words[3])));
    return (std::sqrt(d_k_factor) + scattered) / std::sqrt(d_k_factor + 1);
}

} // namespace gr::loam::dsp
