// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/least_squares.h"

#include "dsp/cholesky.h"
#include "dsp/fir.h"

#include <algorithm>

namespace gr::loam::link {

least_squares::least_squares(const std::vector<const float*>& columns, const float* target,
                             std::size_t count)
    : d_size(columns.size())
{
    for (std::size_t i = 0; i < d_size; ++i) {
        for (std::size_t j = 0; j <= i; ++j) {
            d_normal[i][j] = dsp::dot(columns[i], columns[j], count);
        }
        d_projection[i] = dsp::dot(columns[i], target, count);
    }
}

void least_squares::add(const row& regressors, double target, double weight)
{
    for (std::size_t i = 0; i < d_size; ++i) {
        const double weighted = weight * regressors[i];
        for (std::size_t j = 0; j <= i; ++j) {
            d_normal[i][j] += weighted * regressors[j];
        }
        d_projection[i] += weighted * target;
    }
}

least_squares::row least_squares::solve(const row& penalties)
{
    for (std::size_t i = 0; i < d_size; ++i) {
        d_factor[i] = d_normal[i];
        d_factor[i][i] += penalties[i];
    }
    dsp::cholesky::factor(d_factor, d_size, 1e-9);
    row result = d_projection;
    dsp::cholesky::solve(d_factor, d_size, result);
    return result;
}

least_squares::row least_squares::solve_sparsely(row penalties, double noise, unsigned doubted,
                                                 double proof)
{
    const row free = solve(penalties);
    for (std::size_t i = 0; i < d_size; ++i) {
        if ((doubted >> i & 1U) != 0) {
            // The prior variance is the coefficient's square, less what noise might give it.
            const double error = noise * variance(i);
            penalties[i] +=
                noise / std::max(free[i] * free[i] - proof * error, 0.01 * error + 1e-30);
        }
    }
    return solve(penalties);
}

double least_squares::variance(row weights) const
{
    dsp::cholesky::substitute(d_factor, d_size, weights);
    double sum = 0;
    for (std::size_t i = 0; i < d_size; ++i) {
        sum += weights[i] * weights[i] * d_factor[i][i];
    }
    return sum;
}

double least_squares::variance(std::size_t index) const
{
    row weights{};
    weights[index] = 1;
    return variance(weights);
}

} // namespace gr::loam::link
