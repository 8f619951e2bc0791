// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstddef>

/*
 * Cholesky's method without its square roots: A = L D L', where L has ones on its diagonal.
 *
 * A value may be a number, or one of the compiler's vectors with a system in each lane. Inlining
 * gives these functions the instruction set of the kernel that calls them.
 */
namespace gr::loam::dsp::cholesky {

/**
 * Turns the lower triangle of A into L, with 1 / D on the diagonal. Overwrites the upper one.
 * No D falls below `floor` times that of A, as it would for a column that repeats others.
 */
template <class Matrix, class Real>
[[gnu::always_inline]] inline void factor(Matrix& matrix, std::size_t size, Real floor)
{
    for (std::size_t column = 0; column < size; ++column) {
        const auto least = floor * matrix[column][column] + Real(1e-30);
        auto inverse = least;
        for (std::size_t row = column; row < size; ++row) {
            auto rest = matrix[row][column];
            for (std::size_t i = 0; i < column; ++i) {
                rest -= matrix[row][i] * matrix[i][column];
            }
            if (row == column) {
                matrix[row][row] = inverse = 1 / (rest > least ? rest : least);
            } else {
                matrix[column][row] = rest;
                matrix[row][column] = rest * inverse;
            }
        }
    }
}

/// From v to the u of L u = v.
template <class Matrix, class Vector>
[[gnu::always_inline]] inline void substitute(const Matrix& factors, std::size_t size, Vector& v)
{
    for (std::size_t row = 1; row < size; ++row) {
        auto rest = v[row];
        for (std::size_t i = 0; i < row; ++i) {
            rest -= factors[row][i] * v[i];
        }
        v[row] = rest;
    }
}

/// From v to the x of A x = v.
template <class Matrix, class Vector>
[[gnu::always_inline]] inline void solve(const Matrix& factors, std::size_t size, Vector& v)
{
    substitute(factors, size, v);
    for (std::size_t row = size; row-- > 0;) {
        auto rest = v[row] * factors[row][row];
        for (std::size_t i = size - 1; i > row; --i) {
            rest -= factors[i][row] * v[i];
        }
        v[row] = rest;
    }
}

} // namespace gr::loam::dsp::cholesky
