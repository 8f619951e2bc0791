// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <cstddef>
#include <vector>

namespace gr::loam::link {

/// A small linear fit by its normal equations, with Gaussian priors centred on 0.
class least_squares
{
public:
    static constexpr std::size_t max_size = 14;
    using row = std::array<double, max_size>;

    explicit least_squares(std::size_t size) : d_size(size) {}

    /// Fits `target` by the columns, each of `count` values.
    least_squares(const std::vector<const float*>& columns, const float* target, std::size_t count);

    void add(const row& regressors, double target, double weight = 1);

    /// A penalty is the noise variance over the prior variance of that coefficient.
    row solve(const row& penalties = {});

    /// As solve(), but each coefficient whose bit is set in `doubted` is drawn towards 0 unless it
    /// stands out of that noise variance. So a term that is not there adds almost no error.
    /// It must pass `proof` times its own variance.
    row solve_sparsely(row penalties, double noise, unsigned doubted, double proof = 2);

    /// After either: the variance of the sum of weights times coefficients, for unit noise.
    double variance(row weights) const;
    double variance(std::size_t index) const;

private:
    std::size_t d_size;
    std::array<row, max_size> d_normal{}; // the lower triangle
    std::array<row, max_size> d_factor{}; // Cholesky's
    row d_projection{};
};

} // namespace gr::loam::link
