// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/array/model.h"

#include <algorithm>
#include <cmath>

namespace gr::loam::dsp::array {

coordinates model::place(const choice& symbols) const
{
    coordinates at{};
    for (std::size_t user = 0; user < users; ++user) {
        at[2 * user] = points[symbols[user]].real();
        at[2 * user + 1] = points[symbols[user]].imag();
    }
    at[unknowns()] = 1;
    return at;
}

std::uint8_t model::nearest_point(const coordinates& at, std::size_t user) const
{
    const std::complex<float> x(at[2 * user], at[2 * user + 1]);
    const auto closer = [&](auto a, auto b) { return std::norm(a - x) < std::norm(b - x); };
    return std::min_element(points.begin(), points.end(), closer) - points.begin();
}

observation::observation(const model& known)
    : z(known.padded), seen(known.padded), scratch(2 * known.padded)
{
}

void observation::read(const model& known, const float* samples)
{
    count = 0;
    for (std::size_t i = 0; i < known.live.size(); ++i) {
        const float sample = samples[known.live[i]];
        const bool finite = std::isfinite(sample);
        z[i] = finite ? std::clamp(sample * known.to_noise_units, 0.0F, loudest_sample) : 0.0F;
        seen[i] = finite ? 1.0F : 0.0F;
        count += finite ? 1 : 0;
    }
}

} // namespace gr::loam::dsp::array
