// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>
#include <limits>
#include <optional>
#include <vector>

namespace gr::loam::dsp {

/// Straight lines between points, and level beyond the first and the last.
class curve
{
public:
    /// Throws std::invalid_argument unless there are two finite points or more, with x rising.
    curve(std::vector<double> x, std::vector<double> y);

    double operator()(double x) const;
    /// Throws std::invalid_argument unless y rises too.
    curve inverse() const { return { d_y, d_x }; }
    double first_x() const { return d_x.front(); }
    double last_x() const { return d_x.back(); }

private:
    std::size_t bin_of(double x) const;

    std::vector<double> d_x;
    std::vector<double> d_y;
    std::vector<double> d_slopes;
    double d_bins_per_unit = 0;
    std::vector<std::size_t> d_first_segment; ///< of each of many equal bins, to spare a search
};

/// The fast model of a cell: the steady response to the field's magnitude, then one pole.
class curve_cell
{
public:
    /// `bandwidth` is the pole's frequency in Hz. Without one the cell has no memory.
    curve_cell(double sample_rate, curve response, std::optional<double> bandwidth);

    void set_bandwidth(std::optional<double> bandwidth);
    /// The next sample counts as the first.
    void restart() { d_output = std::numeric_limits<double>::quiet_NaN(); }

    /// Starts in the steady state of the first sample, and holds its output over a NaN.
    void process(const float* magnitudes, float* outputs, std::size_t count);

private:
    double d_sample_rate;
    curve d_response;
    double d_memory = 0; ///< the share of the output that outlasts a sample
    double d_output = std::numeric_limits<double>::quiet_NaN();
};

/**
 * The `order` rising amplitudes whose outputs lie furthest apart on a rising `response`.
 *
 * They stay within the response's points and within `peak` of the LO's amplitude `lo`, and their
 * mean square distance from `lo` is at most `power`. Closing any wider gap moves amplitudes
 * towards `lo`, so the best outputs are evenly spaced, and only the first and the gap are sought.
 */
std::vector<double> spread_outputs(const curve& response, int order, double lo, double power,
                                   double peak);

} // namespace gr::loam::dsp
