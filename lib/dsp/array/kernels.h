// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "dsp/array/model.h"
#include "dsp/batches.h"

#include <cmath>

namespace gr::loam::dsp::array {

/// Tries every combination, with a symbol time in each SIMD lane. One output is null.
void try_all(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
             std::size_t count);

/// A batch of Gauss-Newton fits. Each value is there once for every fit.
struct fits {
    using values = std::array<float, batch>;

    std::vector<values> z, seen; ///< by cell, as in an observation
    values count{};
    std::array<values, 2 * max_users> at{}; ///< a step moves it to the solution
    values damped{};                        ///< 1 or 0

    values misfit;            ///< the sum of the squared residuals at `at`
    values noise;             ///< its mean, or 1 if that is more
    values gain;              ///< by how much the linear model's solution lowers it
    triangle<values> factors; ///< Cholesky's, of the normal equations
    std::array<values, 2 * max_users> centres; ///< L' times the solution
};

/**
 * Takes a step of the first `count` fits, with one in each lane.
 *
 * It linearises z = sqrt(|field|^2 + 1/2), the mean of a Rice variable, about `at`, and gives each
 * coordinate a prior of variance 1. What the model leaves unexplained there counts as more noise.
 * That draws the solution towards 0, or if `damped` towards `at`, so distant starts stay apart.
 */
void step(const model& known, fits& all, std::size_t count);

struct candidate {
    float cost = HUGE_VALF;
    choice symbols{};

    bool operator<(const candidate& other) const { return cost < other.cost; }
};

/**
 * Lists the combinations whose misfit in the linear model of one fit is within `depth` of the
 * least. It takes the users one by one, with a point in each lane, and keeps `width` after each.
 */
void list_plausible(const model& known, const fits& all, std::size_t fit, float depth,
                    std::size_t width, std::vector<candidate>& beam, std::vector<candidate>& spare);

// The rest work on one symbol time, with a cell in each lane.

/// -log p(z | coordinates), less a constant.
float cost_of(const model& known, const observation& samples, const coordinates& at);

/// What correlate() multiplies each cell's field by, where r is the field's magnitude.
enum class weighting {
    spectral,  ///< z
    biased_gs, ///< z / r - 1
    em_gs      ///< I1(2 z r) / I0(2 z r) z / r - 1
};

/// The weighted field's inner product with each column. Returns the s for which s r fits z best.
float correlate(const model& known, observation& samples, const coordinates& at, weighting weight,
                coordinates& products);

} // namespace gr::loam::dsp::array
