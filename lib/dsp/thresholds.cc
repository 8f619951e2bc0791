// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/detector.h>
#include <gnuradio/loam/dsp/rice.h>

#include "dsp/require.h"
#include "dsp/search_tree.h"

#include <algorithm>
#include <cmath>
#include <limits>
#include <numeric>

namespace gr::loam::dsp {

namespace {

constexpr double infinity = std::numeric_limits<double>::infinity();

std::vector<double> boundaries(const std::vector<double>& amplitudes,
                               const std::vector<int>& ranked, double noise_power,
                               decision_rule rule)
{
    const double largest = amplitudes[ranked.back()];
    const double sigma = std::sqrt(noise_power);
    const bool midpoints = rule == decision_rule::nearest || sigma <= 1e-12 * largest;
    std::vector<double> result(ranked.size() - 1);
    double next = infinity;
    for (std::size_t i = result.size(); i-- > 0;) {
        const double low = amplitudes[ranked[i]];
        const double high = amplitudes[ranked[i + 1]];
        if (high - low > 1e-12 * largest) {
            next = std::min(next, midpoints ? (low + high) / 2
                                            : sigma * rice::threshold(low / sigma, high / sigma));
        }
        result[i] = next;
    }
    return result;
}

/// Rounded down, so that z > result says just what z > value does for every float z.
float float_below(double value)
{
    const auto rounded = static_cast<float>(value);
    return rounded > value ? std::nextafter(rounded, 0.0F) : rounded;
}

} // namespace

decision_rule parse_decision_rule(const std::string& name)
{
    require(name == "ml" || name == "nearest", "detector must be 'ml' or 'nearest'; got '", name,
            "'");
    return name == "ml" ? decision_rule::ml : decision_rule::nearest;
}

void check_amplitudes(const std::vector<double>& amplitudes)
{
    require(amplitudes.size() >= 2 && amplitudes.size() <= max_order,
            "there must be 2 to 256 amplitudes, one for each symbol; got ", amplitudes.size());
    for (const double amplitude : amplitudes) {
        require(amplitude >= 0 && amplitude <= 10 * max_magnitude,
                "amplitudes must be from 0 to 1e16; got ", amplitude);
    }
}

std::vector<int> symbols_by_rank(const std::vector<double>& amplitudes)
{
    check_amplitudes(amplitudes);
    std::vector<int> ranked(amplitudes.size());
    std::iota(ranked.begin(), ranked.end(), 0);
    std::sort(ranked.begin(), ranked.end(), [&](int left, int right) {
        return std::pair(amplitudes[left], left) < std::pair(amplitudes[right], right);
    });
    return ranked;
}

std::vector<double> thresholds(const std::vector<double>& amplitudes, double noise_power,
                               decision_rule rule)
{
    check_noise_power(noise_power);
    return boundaries(amplitudes, symbols_by_rank(amplitudes), noise_power, rule);
}

void build_search_tree(const std::vector<double>& amplitudes, double noise_power,
                       decision_rule rule, detector::tables& tables)
{
    check_noise_power(noise_power);
    const auto ranked = symbols_by_rank(amplitudes);
    const auto limits = boundaries(amplitudes, ranked, noise_power, rule);
    std::copy(ranked.begin(), ranked.end(), tables.symbols.begin());
    tables.depth = std::ilogb(limits.size()) + 1;
    const std::size_t leaves = std::size_t{ 1 } << tables.depth;
    for (std::size_t width = 1; width < leaves; width *= 2) {
        for (std::size_t node = 0; node < width; ++node) {
            const std::size_t rank = (2 * node + 1) * leaves / (2 * width) - 1;
            tables.tree[width + node] = float_below(rank < limits.size() ? limits[rank] : infinity);
        }
    }
}

} // namespace gr::loam::dsp
