// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/link/frame.h>

#include <vector>

namespace gr::loam::link {

/// The levels of a frame after the equaliser, and the noise on each, by rank.
class level_set
{
public:
    /// They start as nominal_levels(), with that noise variance.
    level_set(int order, int spacing, double noise = 1);

    /// Starts from the bends and the noise of levels that were measured well, of any order.
    void expect_like(const level_set& measured);

    /// Fits the levels and their noise to `values` of known ranks. Both are smooth curves, with
    /// only the bends that the values prove. `fitted` parameters have already shaped those values.
    void learn(const float* values, const std::uint8_t* ranks, std::size_t count, double fitted);

    void look_up(const std::uint8_t* ranks, float* levels, std::size_t count) const;

    /// Half the gap over the RMS noise, for evenly spaced levels with about the same error rate.
    double margin(double noise) const;

    int order() const { return static_cast<int>(d_levels.size()); }
    const std::vector<float>& levels() const { return d_levels; }
    const std::vector<float>& noises() const { return d_noises; }
    double noise() const { return d_noise; } ///< the mean variance

private:
    std::vector<float> d_nominal;
    std::vector<float> d_usual;        // the levels that are expected, up to a gain and an offset
    std::vector<float> d_usual_shares; // of the noise
    double d_proof;                    // that a departure from them needs
    std::vector<float> d_levels;
    std::vector<float> d_noises;
    double d_noise;
    double d_usual_noise = 0;
};

} // namespace gr::loam::link
