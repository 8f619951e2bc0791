// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/dsp/curve.h>
#include <gnuradio/loam/dsp/vapor_cell.h>

#include "dsp/numbers.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <utility>

namespace gr::loam::dsp {

namespace {

/// Where `cost` is least between two bounds: the best of a grid, refined by golden sections.
template <class Cost>
double least(Cost cost, double low, double high)
{
    constexpr int grid = 24;
    const double step = (high - low) / grid;
    std::pair best(cost(low), low);
    for (int i = 1; i <= grid; ++i) {
        best = std::min(best, std::pair(cost(low + i * step), low + i * step));
    }
    low = std::max(low, best.second - step);
    high = std::min(high, best.second + step);
    for (int i = 0; i < 32; ++i) {
        const double middle = best.second;
        const double further = high - middle > middle - low ? high : low;
        const double trial = middle + 0.381966 * (further - middle);
        best = std::min(best, std::pair(cost(trial), trial));
        const double loser = best.second == trial ? middle : trial;
        (loser < best.second ? low : high) = loser;
    }
    return best.second;
}

} // namespace

curve::curve(std::vector<double> x, std::vector<double> y) : d_x(std::move(x)), d_y(std::move(y))
{
    require(d_x.size() == d_y.size() && d_x.size() >= 2,
            "a curve needs two points or more, and one output for each field; got ", d_x.size(),
            " fields and ", d_y.size(), " outputs");
    for (std::size_t i = 1; i < d_x.size(); ++i) {
        const double width = d_x[i] - d_x[i - 1];
        d_slopes.push_back((d_y[i] - d_y[i - 1]) / width);
        require(width > 0 && std::isfinite(width) && std::isfinite(d_slopes.back()),
                "a curve's points must be finite, with rising fields; point ", i, " is not");
    }
    d_first_segment.resize(4 * d_x.size());
    d_bins_per_unit = static_cast<double>(d_first_segment.size() - 1) / (last_x() - first_x());
    require(d_bins_per_unit > 0 && std::isfinite(d_bins_per_unit),
            "a curve's fields span too much or too little: choose other units");
    std::size_t segment = 0;
    for (std::size_t bin = 0; bin < d_first_segment.size(); ++bin) {
        while (segment + 1 < d_slopes.size() && bin_of(d_x[segment + 1]) < bin) {
            ++segment;
        }
        d_first_segment[bin] = segment;
    }
}

std::size_t curve::bin_of(double x) const
{
    return static_cast<std::size_t>(static_cast<std::int64_t>((x - first_x()) * d_bins_per_unit));
}

double curve::operator()(double x) const
{
    x = std::min(last_x(), std::max(first_x(), x));
    std::size_t segment = d_first_segment[bin_of(x)];
    while (d_x[segment + 1] < x) {
        ++segment;
    }
    return d_y[segment] + d_slopes[segment] * (x - d_x[segment]);
}

curve_cell::curve_cell(double sample_rate, curve response, std::optional<double> bandwidth)
    : d_sample_rate(sample_rate), d_response(std::move(response))
{
    check_sample_rate(sample_rate);
    set_bandwidth(bandwidth);
}

void curve_cell::set_bandwidth(std::optional<double> bandwidth)
{
    require(!bandwidth || *bandwidth > 0, "bandwidth must be above 0 Hz, or None; got ",
            bandwidth.value_or(0));
    d_memory = bandwidth ? std::exp(-2 * pi * *bandwidth / d_sample_rate) : 0;
}

void curve_cell::process(const float* magnitudes, float* outputs, std::size_t count)
{
    double output = d_output;
    for (std::size_t i = 0; i < count; ++i) {
        if (!std::isnan(magnitudes[i])) {
            const double steady = d_response(magnitudes[i]);
            output = std::isnan(output) ? steady : (1 - d_memory) * steady + d_memory * output;
        }
        outputs[i] = static_cast<float>(std::isnan(output) ? d_response(0) : output);
    }
    d_output = output;
}

std::vector<double> spread_outputs(const curve& response, int order, double lo, double power,
                                   double peak)
{
    check_order(order);
    const double reach = std::min(std::sqrt(power), peak);
    require(lo + reach > response.first_x() && lo - reach < response.last_x(),
            "the curve is usable for |h x + b| from ", response.first_x(), " to ",
            response.last_x(), ", out of reach of an LO of ", lo, " and a signal of ", reach,
            ": move the LO into that range, or raise the power");
    const curve amplitude_of = response.inverse();
    const double lowest = response(lo - peak);
    const double highest = response(lo + peak);

    const auto power_of = [&](double first, double gap) {
        double sum = 0;
        for (int rank = 0; rank < order; ++rank) {
            sum += square(amplitude_of(first + rank * gap) - lo);
        }
        return sum / order;
    };
    const auto cheapest_first = [&](double gap) {
        // Outputs that all lie to one side of the LO's own would be cheaper nearer to it.
        const double span = (order - 1) * gap;
        const double low = std::max(lowest, response(lo) - span);
        const double high = std::max(low, std::min(highest - span, response(lo)));
        return least([&](double first) { return power_of(first, gap); }, low, high);
    };

    double gap = 0;
    double too_wide = (highest - lowest) / (order - 1);
    for (int i = 0; i < 64 && too_wide - gap > 1e-10 * gap; ++i) {
        const double trial = (gap + too_wide) / 2;
        (power_of(cheapest_first(trial), trial) <= power ? gap : too_wide) = trial;
    }
    const double first = cheapest_first(gap);
    std::vector<double> amplitudes(order);
    for (int rank = 0; rank < order; ++rank) {
        amplitudes[rank] = amplitude_of(first + rank * gap);
    }
    return amplitudes;
}

} // namespace gr::loam::dsp
