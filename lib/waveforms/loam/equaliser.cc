// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/loam/equaliser.h"

#include "dsp/fir.h"
#include "dsp/numbers.h"
#include "waveforms/arithmetic.h"

#include <cmath>
#include <numeric>
#include <vector>

namespace gr::loam::link {

namespace {

constexpr std::size_t taps = equaliser::past + 1 + equaliser::future;
constexpr std::size_t offset_index = taps;
constexpr std::size_t ramp_index = taps + 1;
constexpr std::size_t droop_index = taps + 2;
constexpr int tap_memory = 16;        // frames
constexpr double unclear_noise = 0.6; // of the targets' variance, in a fade that shows no taps
// In variances of a term's error: while the usual taps are still vague, and afterwards.
constexpr double first_tap_proof = 3;
constexpr double later_tap_proof = 9;
constexpr double faint_droop =
    3e-4;                          // of the RMS noise: it adds a third of that in a million symbols
constexpr double least_gain = 0.1; // below it the values are noise, and the gain means nothing
constexpr double usual_ramp =
    1e-7; // the variance of a drift that spans the levels in 10,000 symbols

/// The fit's columns. The input is centred and scaled to a variance of 1.
struct regressors {
    regressors(const float* values, std::size_t count, const usual_taps& usual)
        : input(values - equaliser::past, values + count + equaliser::future),
          ones(count, 1.0F),
          ramp(count),
          sums(count),
          centre(count)
    {
        const auto size = static_cast<double>(input.size());
        mean = static_cast<float>(std::accumulate(input.begin(), input.end(), 0.0) / size);
        for (float& value : input) {
            value -= mean;
        }
        scale = 1 / std::sqrt(std::inner_product(input.begin(), input.end(), input.begin(), 0.0) /
                                  size +
                              1e-36);
        for (float& value : input) {
            value *= static_cast<float>(scale);
        }
        std::iota(ramp.begin(), ramp.end(), -static_cast<float>(count) / 2);
        std::exclusive_scan(&input[equaliser::past], &input[equaliser::past + count], sums.begin(),
                            0.0F);
        for (std::size_t tap = 0; tap < taps; ++tap) {
            columns.push_back(&input[tap]);
            const auto ratio = static_cast<float>(tap == equaliser::past ? 1 : usual.ratios[tap]);
            for (std::size_t i = 0; i < count; ++i) {
                centre[i] += ratio * input[tap + i];
            }
        }
        columns[equaliser::past] = centre.data();
        columns.insert(columns.end(), { ones.data(), ramp.data(), sums.data() });
    }

    double residual(const least_squares::row& weights, std::vector<float> errors) const
    {
        for (std::size_t column = 0; column < columns.size(); ++column) {
            const auto weight = static_cast<float>(weights[column]);
            for (std::size_t i = 0; i < errors.size(); ++i) {
                errors[i] -= weight * columns[column][i];
            }
        }
        return dsp::dot(errors.data(), errors.data(), errors.size());
    }

    std::vector<float> input, ones, ramp, sums;
    std::vector<float> centre; // the input through the usual taps
    std::vector<const float*> columns;
    float mean;
    double scale;
};

} // namespace

equaliser::equaliser(const usual_taps& usual, const droop_estimate& droop, float mean)
    : d_mean(mean), d_restore(droop.is_proven() ? static_cast<float>(droop.value) : 0)
{
    std::copy(usual.ratios.begin(), usual.ratios.end(), d_taps.begin());
    d_taps[past] = 1;
    const float sum = std::max(std::accumulate(d_taps.begin(), d_taps.end(), 0.0F), 0.01F);
    for (float& tap : d_taps) {
        tap /= sum;
    }
}

void equaliser::fit(const float* values, const float* targets, std::size_t count, double side_taps,
                    droop_estimate& droop, usual_taps& usual)
{
    const regressors data(values, count, usual);
    const auto spare = static_cast<double>(count - data.columns.size());

    // A free fit gives the noise and the gain, which set the weights of the priors.
    least_squares problem(data.columns, targets, count);
    const auto free = problem.solve();
    const double noise = data.residual(free, { targets, targets + count }) / spare + least_noise;
    const auto taps_of = [before = usual.ratios](least_squares::row weights) {
        for (std::size_t tap = 0; tap < taps; ++tap) {
            weights[tap] += tap == past ? 0 : before[tap] * weights[past];
        }
        return weights;
    };
    const auto free_taps = taps_of(free);
    const double sum = std::accumulate(free_taps.begin(), free_taps.begin() + taps, 0.0);
    const double gain = std::abs(sum) > least_gain ? sum : least_gain;

    least_squares::row only_droop{};
    only_droop[droop_index] = 1;
    problem.add(only_droop, droop.value * gain, noise / (droop.variance * dsp::square(gain)));
    least_squares::row penalties{};
    std::fill_n(penalties.begin(), taps, noise / dsp::square(side_taps));
    penalties[past] = 0;
    // Restoring the droop about a mean that is out by up to 2 leaves a ramp.
    penalties[ramp_index] = noise / (4 * (dsp::square(droop.value) + droop.variance) + usual_ramp);
    const auto loose = taps_of(problem.solve(penalties));
    const double refined = loose[droop_index] / gain;
    if (std::abs(refined) < droop_estimate::largest) {
        droop = { refined, noise * problem.variance(droop_index) / dsp::square(gain) };
    }
    d_ramp_variance = noise * problem.variance(ramp_index);

    const double clarity = noise < unclear_noise ? 1 - noise / unclear_noise : 0;
    usual.frames = std::min(usual.frames + 1, tap_memory);
    for (std::size_t tap = 0; tap < taps; ++tap) {
        const double ratio = loose[tap] / loose[past];
        usual.ratios[tap] +=
            ((std::abs(ratio) < 2 ? ratio : 0) - usual.ratios[tap]) * clarity / (usual.frames + 1);
    }

    const auto weights =
        taps_of(problem.solve_sparsely(penalties, noise, ~(1U << past | 1U << offset_index),
                                       usual.frames < 4 ? first_tap_proof : later_tap_proof));
    for (std::size_t tap = 0; tap < taps; ++tap) {
        d_taps[tap] = static_cast<float>(weights[tap] * data.scale);
    }
    d_mean = data.mean;
    d_ramp = weights[ramp_index];
    d_first_baseline = weights[offset_index] + d_ramp * data.ramp[0];
    const bool has_droop = std::abs(weights[droop_index]) > faint_droop * std::sqrt(noise);
    d_restore = has_droop ? static_cast<float>(weights[droop_index] * data.scale) : 0;
    rewind();
}

double equaliser::noise_gain() const
{
    return std::inner_product(d_taps.begin(), d_taps.end(), d_taps.begin(), 0.0);
}

void equaliser::distrust_drift(const droop_estimate& droop)
{
    if (!droop.is_proven()) {
        d_ramp = d_restore = 0;
    }
}

void equaliser::rewind() { d_baseline = d_first_baseline; }

void equaliser::apply(const float* values, float* outputs, std::size_t count)
{
    dsp::fir(values - past, d_taps.data(), taps, outputs, count);
    const float level = d_mean * std::accumulate(d_taps.begin(), d_taps.end(), 0.0F);
    const auto ramp = static_cast<float>(d_ramp);
    const auto start = static_cast<float>(d_baseline) - level;
    const float mean = d_mean;
    const float restore = d_restore;
    if (restore == 0) { // the usual case, in which no output waits for the last
        for (int i = 0; i < static_cast<int>(count); ++i) {
            outputs[i] += start + ramp * static_cast<float>(i);
        }
        d_baseline += d_ramp * static_cast<double>(count);
        return;
    }
    float added = 0;
    for (std::size_t i = 0; i < count; ++i) {
        outputs[i] += start + added;
        added += restore * (values[i] - mean) + ramp;
    }
    d_baseline += added;
}

} // namespace gr::loam::link
