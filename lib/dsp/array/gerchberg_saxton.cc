// SPDX-License-Identifier: GPL-3.0-or-later
// The two detectors of Cui, Zeng and Huang, "Towards Atomic MIMO Receivers", arXiv 2404.04864.
#include "dsp/array/kernels.h"
#include "dsp/cholesky.h"
#include "dsp/numbers.h"

#include <cmath>

namespace gr::loam::dsp::array {

namespace {

constexpr int rounds = 50;

/// With a row a = (h, b) for each cell: the main eigenvector of the sum of z a^H a, fitted to z.
coordinates spectral_start(const model& known, observation& samples)
{
    const std::size_t lo = known.unknowns();
    coordinates vector{};
    std::fill_n(vector.begin(), lo + 1, 0.1F);
    coordinates next{};
    float scale = correlate(known, samples, vector, weighting::spectral, next);
    double change = 1;
    for (int step = 0; step < 200 && change > 1e-8; ++step) {
        double length = 0;
        for (const double value : next) {
            length += square(value);
        }
        change = 0;
        for (std::size_t i = 0; i < lo + 2; ++i) {
            const auto value = static_cast<float>(next[i] / std::sqrt(length));
            change += square(value - vector[i]);
            vector[i] = value;
        }
        scale = correlate(known, samples, vector, weighting::spectral, next);
    }

    // The LO's coefficient is known to be 1, which fixes the phase.
    const auto turn = scale * std::polar(1.0F, -std::atan2(vector[lo + 1], vector[lo]));
    coordinates start{};
    for (std::size_t i = 0; i < lo; i += 2) {
        const auto x = turn * std::complex<float>(vector[i], vector[i + 1]);
        start[i] = x.real();
        start[i + 1] = x.imag();
    }
    start[lo] = 1;
    return start;
}

} // namespace

choice gerchberg_saxton(const model& known, observation& samples)
{
    const std::size_t size = known.unknowns();
    const auto weight =
        known.method == array_method::em_gs ? weighting::em_gs : weighting::biased_gs;
    coordinates at = spectral_start(known, samples);
    coordinates products{};
    for (int round = 0; round < rounds; ++round) {
        // z takes the field's phase, and least squares finds the step that comes closest to that.
        correlate(known, samples, at, weight, products);
        std::array<double, 2 * max_users> step{};
        std::copy_n(products.begin(), size, step.begin());
        cholesky::solve(known.gram, size, step);
        for (std::size_t i = 0; i < size; ++i) {
            at[i] += static_cast<float>(step[i]);
        }
    }
    choice symbols{};
    for (std::size_t user = 0; user < known.users; ++user) {
        symbols[user] = known.nearest_point(at, user);
    }
    return symbols;
}

} // namespace gr::loam::dsp::array
