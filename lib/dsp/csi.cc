// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/csi.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

namespace gr::loam::dsp {

namespace {
constexpr double max_power = square(max_magnitude);
}

void check(const csi& state)
{
    const double gain = std::norm(state.h);
    require(gain >= 1 / max_power && gain <= max_power,
            "h must be finite and not 0, with a magnitude from 1e-15 to 1e15; got ", state.h);
    require(std::norm(state.b) <= max_power,
            "b must be finite, with a magnitude of at most 1e15; got ", state.b);
    check_noise_power(state.noise_power);
}

void check_noise_power(double noise_power)
{
    require(noise_power >= 0 && noise_power <= max_power,
            "noise_power must be from 0 to 1e30 (linear, not dB); got ", noise_power);
}

} // namespace gr::loam::dsp
