// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/loam/level_tracker.h"

#include "dsp/moving_levels.h"
#include "dsp/numbers.h"
#include "waveforms/level_set.h"
#include "waveforms/smoother.h"

#include <numeric>

namespace gr::loam::link {

namespace {

using dsp::square;

constexpr std::size_t bend_term = 2; // after the offset and the gain

/// The noise over the variance of a ramp, at 15 dB and with fading at 4e-4 of the symbol rate.
constexpr double ramp_penalty = 5000;
/// The magnitude is taken before the filter, so a bend also mixes neighbours. This share of its
/// term acts as noise.
constexpr double bend_leak = 0.12;
/// The variance of a bend's slope at the start, over the noise. A freer one invents bends in short
/// payloads.
constexpr double bend_slope = 0.003;

struct term {
    std::vector<float> shape; ///< by rank
    smooth_track track;       ///< by cluster
};

/// Gram and Schmidt's method on the powers of the nominal level, over the ranks of a cluster.
std::vector<std::vector<float>> shapes_of(const std::vector<float>& nominal, const pilot_grid& grid)
{
    const auto product = [&](const std::vector<float>& a, const std::vector<float>& b) {
        return std::accumulate(grid.ranks.begin(), grid.ranks.end(), 0.0F,
                               [&](float sum, int rank) { return sum + a[rank] * b[rank]; });
    };
    std::vector<std::vector<float>> shapes;
    std::vector<float> shape(nominal.size(), 1);
    while (shapes.size() < std::min(nominal.size(), grid.ranks.size())) {
        for (const std::vector<float>& earlier : shapes) {
            std::transform(shape.begin(), shape.end(), earlier.begin(), shape.begin(),
                           [part = product(shape, earlier)](float value, float other) {
                               return value - part * other;
                           });
        }
        std::transform(
            shape.begin(), shape.end(), shape.begin(),
            [size = std::sqrt(product(shape, shape))](float value) { return value / size; });
        shapes.push_back(shape);
        std::transform(shape.begin(), shape.end(), nominal.begin(), shape.begin(),
                       std::multiplies<>());
    }
    return shapes;
}

/// How much of that shape each cluster holds.
smooth_track follow(const std::vector<float>& shape, const pilot_grid& grid, const float* values,
                    double noise, bool is_bend)
{
    std::vector<double> measured(grid.groups + 1);
    for (int index = 0; index <= grid.groups; ++index) {
        for (int place = 0; place < pilot_grid::cluster; ++place) {
            measured[index] += shape[grid.ranks[pilot_grid::anchor_at(index, place)]] *
                               values[grid.place_of(index) + place];
        }
    }
    const ramp_filter start{ measured[0], 0, 100 * noise, (is_bend ? bend_slope : 1) * noise };
    smooth_track track = smooth({ start, measured, std::vector(measured.size(), noise) });
    if (is_bend) { // under a strong LO there is none, so it counts as far as it exceeds its error
        const double power =
            std::inner_product(track.values.begin(), track.values.end(), track.values.begin(), 0.0);
        const double share = std::max(
            1 - track.error * static_cast<double>(measured.size()) / (power + 1e-300), 0.0);
        for (double& value : track.values) {
            value *= share;
        }
        track.error *= share;
    }
    return track;
}

} // namespace

ramp_fit::ramp_fit(const float* values, const float* sent, std::size_t count, bool may_move)
    : centre(static_cast<double>(count) / 2)
{
    const std::vector<float> ones(count, 1.0F);
    std::vector<float> times(count);
    std::vector<float> errors(count);
    std::iota(times.begin(), times.end(), -static_cast<float>(centre));
    std::transform(times.begin(), times.end(), sent, errors.begin(), std::multiplies<>());
    const double penalty = may_move ? ramp_penalty : 1e12;
    weights = least_squares({ ones.data(), times.data(), sent, errors.data() }, values, count)
                  .solve({ 0, penalty, 0, penalty });
    for (std::size_t i = 0; i < count; ++i) {
        errors[i] = static_cast<float>(values[i] - offset(i) - gain(i) * sent[i]);
    }
    noise = dsp::dot(errors.data(), errors.data(), count) / static_cast<double>(count - 4) +
            least_noise * square(weights[2]) + 1e-36;
}

soft_payload soften_by_pilots(const frame_layout& layout, const float* values, double noise)
{
    const pilot_grid grid(layout);
    const level_set nominal(layout.order, layout.spacing);
    std::vector<term> terms;
    for (std::vector<float>& shape : shapes_of(nominal.levels(), grid)) {
        smooth_track track = follow(shape, grid, values, noise, terms.size() >= bend_term);
        terms.push_back({ std::move(shape), std::move(track) });
    }

    const auto bits = static_cast<std::size_t>(std::log2(layout.order));
    soft_payload payload{ std::vector<float>(bits * grid.data), std::vector<float>(grid.data),
                          nominal.levels() };
    std::vector<float> levels(layout.order);
    std::vector<float> steps(layout.order);
    std::vector<float> precisions;
    double snr = 0;
    for (int group = 0; group < grid.groups; ++group) {
        const int count = grid.data_after(group + 1) - grid.data_after(group);
        std::fill(levels.begin(), levels.end(), 0);
        std::fill(steps.begin(), steps.end(), 0);
        double variance = noise;
        for (const auto& [shape, track] : terms) {
            const auto step = static_cast<float>((track.values[group + 1] - track.values[group]) /
                                                 (count + pilot_grid::cluster));
            const auto first =
                static_cast<float>(track.values[group] + step * (pilot_grid::cluster + 1) / 2);
            for (std::size_t rank = 0; rank < levels.size(); ++rank) {
                levels[rank] += first * shape[rank];
                steps[rank] += step * shape[rank];
            }
            variance += track.error / pilot_grid::cluster;
        }
        if (terms.size() > bend_term) {
            variance += square(bend_leak * terms[bend_term].track.values[group]);
        }
        const float* const data = values + grid.place_of(group) + pilot_grid::cluster;
        precisions.assign(count + dsp::fir_slack, static_cast<float>(1 / variance));
        dsp::moving_llrs({ data, precisions.data(), static_cast<std::size_t>(count), layout.order,
                           levels.data(), steps.data() },
                         &payload.llrs[bits * grid.data_after(group)]);

        // For display, the values go to where the levels would be if they stood still.
        const auto middle = static_cast<float>(count) / 2;
        const float low = levels.front() + middle * steps.front();
        const float gain =
            (levels.back() + middle * steps.back() - low) / (2 * payload.levels.back());
        std::transform(data, data + count, &payload.values[grid.data_after(group)],
                       [low, scale = 1 / gain, lowest = payload.levels.front()](float value) {
                           return std::clamp((value - low) * scale + lowest, -8.0F, 8.0F);
                       });
        snr += square<double>(gain) / variance / grid.groups;
    }
    payload.margin = snr > 0 ? nominal.margin(1 / snr) : 0;
    return payload;
}

} // namespace gr::loam::link
