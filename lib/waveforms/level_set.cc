// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/level_set.h"

#include <gnuradio/loam/dsp/constellation.h>

#include "dsp/numbers.h"
#include "dsp/require.h"
#include "waveforms/arithmetic.h"
#include "waveforms/least_squares.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::loam::link {

namespace {

using dsp::square;
using by_rank = std::vector<double>;

constexpr double bell_width = 1.5;     // standard deviations at which the Gaussian is cut off
constexpr std::size_t level_terms = 6; // enough for the bend of a cell's curve and of the fold at 0
constexpr std::size_t noise_terms = 3;
constexpr double enough_for_a_mean = 24; // values, with which a level may leave the curve
// In variances of a term's error. A false bend costs more than a faint one that is missed.
constexpr double first_proof = 5;
constexpr double later_proof = 16;
constexpr double widest = 32; // no true level is further out

/// x where erf(x / sqrt 2) is `share`, by Newton's method.
double gaussian_quantile(double share)
{
    double x = 0;
    for (int round = 0; round < 12; ++round) {
        x += (share - std::erf(x / std::sqrt(2.0))) * std::sqrt(dsp::pi / 2) * std::exp(x * x / 2);
    }
    return x;
}

std::vector<float> make_levels(int order, int spacing)
{
    by_rank places(order);
    for (int rank = 0; rank < order; ++rank) {
        const double place = (2.0 * rank + 1) / order - 1;
        places[rank] = spacing == even_spacing
                           ? place
                           : gaussian_quantile(place * std::erf(bell_width / std::sqrt(2.0)));
    }
    const double size =
        std::sqrt(std::inner_product(places.begin(), places.end(), places.begin(), 0.0) / order);
    std::vector<float> levels(order);
    std::transform(places.begin(), places.end(), levels.begin(),
                   [size](double place) { return place / size; });
    return levels;
}

/// Legendre's polynomials, whose coefficients hardly depend on each other.
least_squares::row legendre(double x)
{
    least_squares::row terms{ 1.0, x };
    for (int n = 2; n < static_cast<int>(level_terms); ++n) {
        terms[n] = ((2 * n - 1) * x * terms[n - 1] - (n - 1) * terms[n - 2]) / n;
    }
    return terms;
}

/// A smooth curve that takes `usual` to `means`, each of `counts` values with that variance. Terms
/// from `first_doubted` on count only as far as they have their `proof`.
struct curve_fit {
    const std::vector<float>& usual;
    std::size_t terms;
    std::size_t first_doubted;

    by_rank through(const by_rank& means, const by_rank& counts, double variance, double proof,
                    const std::vector<float>& places) const
    {
        const std::size_t size = std::min(terms, usual.size());
        const double centre = (places.back() + places.front()) / 2;
        std::vector<least_squares::row> rows;
        least_squares curve(size);
        for (std::size_t rank = 0; rank < usual.size(); ++rank) {
            rows.push_back(
                legendre((places[rank] - centre) / std::max(places.back() - centre, 1e-3)));
            curve.add(rows.back(), means[rank] - usual[rank], counts[rank] + 1e-3);
        }
        const auto weights = curve.solve_sparsely({}, variance, ~0U << first_doubted, proof);
        by_rank result;
        for (const auto& row : rows) {
            result.push_back(std::inner_product(row.data(), row.data() + size, weights.data(),
                                                double{ usual[result.size()] }));
        }
        return result;
    }
};

} // namespace

std::vector<float> nominal_levels(int order, int spacing)
{
    static const auto known = [] {
        std::array<std::vector<float>, std::size_t{ 2 } * 8> result;
        for (int i = 0; i < static_cast<int>(result.size()); ++i) {
            result[i] = make_levels(2 << (i / 2), i % 2);
        }
        return result;
    }();
    dsp::require(spacing == even_spacing || spacing == bell_spacing, "spacing must be 0 or 1");
    return known[2 * (dsp::bits_per_symbol(order) - 1) + spacing];
}

level_set::level_set(int order, int spacing, double noise)
    : d_nominal(nominal_levels(order, spacing)),
      d_usual(d_nominal),
      d_usual_shares(order, 1),
      d_proof(first_proof),
      d_levels(d_nominal),
      d_noises(order, static_cast<float>(std::max(least_noise, noise))),
      d_noise(d_noises[0])
{
}

void level_set::expect_like(const level_set& measured)
{
    const std::vector<float>& places = measured.d_nominal;
    const float span = measured.d_levels.back() - measured.d_levels.front();
    if (!(span > 0.1F)) {
        return;
    }
    for (int rank = 0; rank < order(); ++rank) {
        const float place = d_nominal[rank] / d_nominal.back() * places.back();
        const auto upper =
            std::upper_bound(places.begin() + 1, places.end() - 1, place) - places.begin();
        const float part = (places[upper] - place) / (places[upper] - places[upper - 1]);
        const auto at_place = [&](const std::vector<float>& values) {
            return values[upper] + part * (values[upper - 1] - values[upper]);
        };
        d_usual[rank] = d_nominal.back() *
                        (2 * (at_place(measured.d_levels) - measured.d_levels.front()) / span - 1);
        d_usual_shares[rank] = at_place(measured.d_noises) / static_cast<float>(measured.d_noise);
    }
    d_levels = d_usual;
    d_usual_noise = measured.d_noise;
    // Levels of another span meet another part of a cell's curve.
    const bool is_alike = std::abs(places.back() / d_nominal.back() - 1) < 0.03F;
    d_proof = is_alike ? later_proof : first_proof;
}

void level_set::learn(const float* values, const std::uint8_t* ranks, std::size_t count,
                      double fitted)
{
    by_rank means(order());
    by_rank counts(order());
    by_rank scatters(order());
    for (std::size_t i = 0; i < count; ++i) {
        const float value = std::abs(values[i]) < widest ? values[i] : 0.0F; // or a NaN
        means[ranks[i]] += value;
        scatters[ranks[i]] += square<double>(value);
        counts[ranks[i]] += 1;
    }
    double seen = 0;
    for (int rank = 0; rank < order(); ++rank) {
        means[rank] /= std::max(counts[rank], 1.0);
        scatters[rank] -= counts[rank] * square(means[rank]);
        seen += counts[rank] > 0 ? 1 : 0;
    }
    const auto scatter_about = [&](const by_rank& centres, double spent) {
        by_rank result(order());
        for (int rank = 0; rank < order(); ++rank) {
            result[rank] = scatters[rank] + counts[rank] * square(means[rank] - centres[rank]);
        }
        d_noise = std::accumulate(result.begin(), result.end(), 0.0) /
                      std::max(static_cast<double>(count) - spent, 1.0) +
                  least_noise;
        return result;
    };

    scatter_about(
        curve_fit{ d_usual, level_terms, level_terms }.through(means, counts, 0, 0, d_usual),
        fitted + std::min<double>(seen, level_terms) - 2);
    by_rank levels =
        curve_fit{ d_usual, level_terms, 2 }.through(means, counts, d_noise, d_proof, d_usual);
    for (int rank = 0; rank < order(); ++rank) {
        if (counts[rank] >= enough_for_a_mean &&
            counts[rank] * square(means[rank] - levels[rank]) > 2 * d_proof * d_noise) {
            levels[rank] = means[rank];
        }
        d_levels[rank] = static_cast<float>(std::clamp(levels[rank], -widest, widest));
    }

    // The noise is weaker near an amplitude of 0, and follows the slope of a cell's curve.
    by_rank shares = scatter_about(levels, fitted);
    const double mean =
        std::accumulate(shares.begin(), shares.end(), 0.0) / static_cast<double>(count);
    for (int rank = 0; rank < order(); ++rank) {
        shares[rank] /= std::max(counts[rank], 1.0) * (mean + least_noise);
    }
    shares = curve_fit{ d_usual_shares, noise_terms, 1 }.through(
        shares, counts, 2, d_proof, d_usual); // a square's variance is 2
    // A whole payload gave the noise far better, unless these values show that it has changed.
    if (square(d_noise - d_usual_noise) * static_cast<double>(count) <
        2 * later_proof * square(d_usual_noise)) {
        d_noise += 0.8 * (d_usual_noise - d_noise);
    }
    for (int rank = 0; rank < order(); ++rank) {
        d_noises[rank] = static_cast<float>(d_noise * std::clamp(shares[rank], 0.25, 4.0));
    }
}

void level_set::look_up(const std::uint8_t* ranks, float* levels, std::size_t count) const
{
    std::transform(ranks, ranks + count, levels,
                   [table = d_levels.data()](std::uint8_t rank) { return table[rank]; });
}

double level_set::margin(double noise) const
{
    // Each gap's errors fall as exp(-exponent). This is a soft minimum of the exponents.
    std::vector<double> exponents;
    for (int rank = 1; rank < order(); ++rank) {
        exponents.push_back(square(std::max(d_levels[rank] - d_levels[rank - 1], 0.0F)) /
                            (8 * noise));
    }
    const double least = *std::min_element(exponents.begin(), exponents.end());
    double sum = 0;
    for (const double exponent : exponents) {
        sum += std::exp(least - exponent);
    }
    return std::sqrt(2 * (least - std::log(sum / (order() - 1))));
}

} // namespace gr::loam::link
