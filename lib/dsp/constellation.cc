// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/constellation.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>

namespace gr::loam::dsp {

namespace {

/// Quicker than std::abs, and safe within max_magnitude.
double magnitude(std::complex<double> value) { return std::sqrt(std::norm(value)); }

/// How far towards c the first point may lie. Negative if it must lie beyond the origin.
double reach(const csi& channel, const constraints& limits)
{
    return (magnitude(channel.b) - limits.min_amplitude) / magnitude(channel.h);
}

/// The widest spacing that the power allows when no point passes `reach`.
double spacing_at_power(double order, double reach, double power)
{
    const double centred = std::sqrt(12 * power / (square(order) - 1));
    if (reach >= (order - 1) * centred / 2) {
        return centred;
    }
    // The larger root of mean((reach - i d)^2) = power.
    const double vertex = 3 * reach / (2 * order - 1);
    return vertex + std::sqrt(square(vertex) +
                              6 * (power - square(reach)) / ((order - 1) * (2 * order - 1)));
}

} // namespace

void check_order(int order)
{
    require(order >= 2 && order <= max_order, "order must be from 2 to 256; got ", order);
}

int bits_per_symbol(int order)
{
    check_order(order);
    require((order & (order - 1)) == 0, "order must be a power of two to carry whole bits; got ",
            order);
    return std::ilogb(order);
}

void check_design(int order, const csi& channel, const constraints& limits)
{
    check_order(order);
    check(channel);
    require(limits.power > 0 && limits.power <= square(max_magnitude),
            "power must be above 0 and at most 1e30; got ", limits.power);
    require(!limits.peak || *limits.peak > 0, "peak must be above 0; got ",
            limits.peak.value_or(0));
    require(limits.min_amplitude >= 0, "min_amplitude must be 0 or more; got ",
            limits.min_amplitude);
    const double furthest = std::min(std::sqrt(limits.power), limits.peak.value_or(max_magnitude));
    const double highest = magnitude(channel.b) + magnitude(channel.h) * furthest;
    require(highest <= 2 * max_magnitude, "h, b and power give amplitudes near ", highest,
            ", past 1e15: choose smaller units");
    require(reach(channel, limits) > -furthest, "min_amplitude ", limits.min_amplitude,
            " is out of reach: lower it below ", highest,
            ", or raise the power, the peak or the LO");
}

constellation design(int order, const csi& channel, const constraints& limits)
{
    check_design(order, channel, limits);
    const double gain = magnitude(channel.h);
    const double limit = reach(channel, limits);
    double spacing = spacing_at_power(order, limit, limits.power);
    if (limits.peak) {
        spacing = std::min(spacing, (std::min(limit, *limits.peak) + *limits.peak) / (order - 1));
    }
    const double half_span = (order - 1) * spacing / 2;
    const double first = std::min(limit, half_span);
    const double lowest = limits.min_amplitude + gain * (limit - first);

    constellation result;
    result.min_distance = gain * spacing;
    std::complex<double> towards_c = -1.0;
    if (channel.b != 0.0) {
        const auto b = channel.b * 0x1p100; // exact, and a subnormal b has no accurate magnitude
        towards_c = -b / std::abs(b) * std::conj(channel.h) / gain;
        result.regime = limit >= half_span ? lo_regime::strong : lo_regime::weak;
    }
    result.points.resize(order);
    result.amplitudes.resize(order);
    for (int rank = 0; rank < order; ++rank) {
        const int symbol = symbol_of_rank(rank, order);
        result.points[symbol] = towards_c * (first - rank * spacing);
        result.amplitudes[symbol] = lowest + rank * result.min_distance;
    }
    return result;
}

const char* name(lo_regime regime)
{
    if (regime == lo_regime::lo_free) {
        return "lo-free";
    }
    return regime == lo_regime::weak ? "weak" : "strong";
}

} // namespace gr::loam::dsp
