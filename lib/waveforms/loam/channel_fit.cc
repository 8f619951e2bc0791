// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/loam/channel_fit.h"

#include "dsp/numbers.h"
#include "waveforms/least_squares.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::loam::link {

namespace {

using complex = std::complex<double>;
using dsp::square;

enum parameter { along, across, gain, offset, turn, ramp, parameters };

constexpr double fixed = 1e30; // a penalty that pins a parameter

struct guess {
    double distance = 0;
    complex direction = 1;
    least_squares::row values{}; // by parameter, from `gain` on
    double residual = HUGE_VAL;
    bool is_pinned = false; // c stays where it is
};

class fitter
{
public:
    fitter(const pilot_model& model, const std::vector<float>& levels, double sample_noise)
        : d_model(model), d_levels(levels.begin(), levels.end())
    {
        // Working on levels of variance 1 makes every tolerance here independent of the detector.
        const auto count = static_cast<double>(levels.size());
        const double mean =
            model.has_offset ? std::accumulate(d_levels.begin(), d_levels.end(), 0.0) / count : 0;
        for (double& level : d_levels) {
            level -= mean;
        }
        d_unit =
            std::sqrt(std::inner_product(d_levels.begin(), d_levels.end(), d_levels.begin(), 0.0) /
                      count) +
            1e-30;
        for (double& level : d_levels) {
            level /= d_unit;
        }
        d_sample_noise = sample_noise / square(d_unit);
    }

    std::array<guess, 2> search() const
    {
        least_squares plane(4);
        for (std::size_t i = 0; i < d_levels.size(); ++i) {
            const complex x = d_model.sent[i];
            plane.add({ x.real(), x.imag(), std::norm(x), 1.0 }, d_levels[i]);
        }
        const auto weights = plane.solve();
        const complex axis = std::polar(1.0, std::atan2(weights[1], weights[0]));
        std::array<guess, 2> best;
        const int steps = d_model.curve_fields.empty() ? 12 : 60; // a bent curve has false minima
        for (int step = 0; step < steps; ++step) {
            const double share = (step + 0.5) / steps;
            const double distance = 1.5 * share / (1 - share);
            for (const complex direction : { axis, -axis }) {
                const guess trial = scaled(distance, direction);
                guess& rival = best[trial.values[gain] < 0 ? 1 : 0];
                rival = trial.residual < rival.residual ? trial : rival;
            }
        }
        return best;
    }

    channel_fit without_lo() const
    {
        guess start = scaled(0, 1);
        start.is_pinned = true;
        return refine(start);
    }

    channel_fit refine(guess best) const
    {
        least_squares problem = linearised(best);
        least_squares::row step = problem.solve(penalties(best));
        double stride = 1;
        for (int round = 0; round < 12 && stride > 0.1; ++round) {
            guess trial = moved(best, step, stride);
            const least_squares next = linearised(trial);
            if (!(trial.residual < best.residual) || trial.values[gain] * best.values[gain] <= 0) {
                stride /= 3;
                continue;
            }
            const bool settled = stride == 1 && trial.residual > 0.98 * best.residual;
            best = trial;
            problem = next;
            step = problem.solve(penalties(best));
            stride = settled ? 0 : 1;
        }
        const double noise_units = 1 / square(d_unit);
        return { best.distance * best.direction,
                 best.values[gain] * d_unit,
                 best.values[turn],
                 best.residual * square(d_unit),
                 problem.variance(along) * noise_units,
                 problem.variance(across) * noise_units,
                 problem.variance(turn) * noise_units,
                 problem.variance(gain) };
    }

private:
    /// The response and its slope.
    std::pair<double, double> response(double amplitude) const
    {
        const auto& fields = d_model.curve_fields;
        const auto& outputs = d_model.curve_outputs;
        if (fields.empty()) {
            return { amplitude, 1 };
        }
        const auto upper =
            std::upper_bound(fields.begin() + 1, fields.end() - 1, amplitude) - fields.begin();
        const double slope =
            (outputs[upper] - outputs[upper - 1]) / (fields[upper] - fields[upper - 1]);
        return { outputs[upper] +
                     slope * (std::clamp(amplitude, fields.front(), fields.back()) - fields[upper]),
                 slope };
    }

    /// The best gain and offset for one c.
    guess scaled(double distance, complex direction) const
    {
        double sum = 0;
        double squares = 0;
        double product = 0;
        for (std::size_t i = 0; i < d_levels.size(); ++i) {
            const double value =
                response(std::sqrt(std::norm(d_model.sent[i] - distance * direction))).first;
            sum += value;
            squares += square(value);
            product += value * d_levels[i];
        }
        const auto count = static_cast<double>(d_levels.size());
        const double mean = d_model.has_offset ? sum / count : 0;
        guess result{ distance, direction };
        result.values[gain] = product / (squares - mean * sum + 1e-12 * squares + 1e-300);
        result.values[offset] = result.values[gain] * (origin(distance) - mean);
        result.residual = count - product * result.values[gain];
        return result;
    }

    /// Measuring the response from its value at x = 0 keeps a far c from dragging the offset.
    double origin(double distance) const
    {
        return d_model.has_offset ? response(distance).first : 0;
    }

    /// Also sets the guess's residual.
    least_squares linearised(guess& at) const
    {
        const auto& values = at.values;
        // The mean of a Rice variable is about sqrt(r^2 + this).
        const double lift = d_model.curve_fields.empty()
                                ? std::min(1.2 * d_sample_noise / square(values[gain]), 0.5)
                                : 0;
        const double zero = origin(at.distance);
        const double zero_slope = d_model.has_offset ? response(at.distance).second : 0;
        least_squares problem(parameters);
        at.residual = 0;
        for (std::size_t i = 0; i < d_levels.size(); ++i) {
            const double time = d_model.times.empty() ? 0 : d_model.times[i];
            const complex x =
                d_model.sent[i] * std::conj(at.direction * std::polar(1.0, values[turn] * time));
            const double amplitude = std::sqrt(std::norm(x - at.distance) + lift + 1e-12);
            const auto [output, slope] = response(amplitude);
            const double error =
                d_levels[i] - values[offset] - values[ramp] * time - values[gain] * (output - zero);
            const double sideways = -values[gain] * slope * x.imag() / amplitude;
            problem.add(
                { values[gain] * (slope * (at.distance - x.real()) / amplitude - zero_slope),
                  sideways, output - zero, 1.0, sideways * at.distance * time, time },
                error);
            at.residual += square(error);
        }
        return problem;
    }

    least_squares::row penalties(const guess& at) const
    {
        const double weak = 1e-4 * at.residual + 1e-14;
        const double reach = 1 + square(at.distance);
        const bool drifts = !d_model.times.empty();
        const double pin = at.is_pinned ? fixed : 0;
        return { pin + weak / square(reach),
                 pin + weak / reach,
                 0,
                 d_model.has_offset ? 0 : fixed,
                 pin + (drifts ? weak * 1e6 : fixed),
                 drifts ? 0 : fixed };
    }

    static guess moved(guess from, const least_squares::row& step, double stride)
    {
        const double outwards = stride * step[along];
        const double sideways = stride * step[across];
        if (from.distance > 2) { // far away, the levels are linear in the angle and in 1 / |c|
            from.direction *= std::polar(1.0, sideways / from.distance);
            from.distance = 1 / std::clamp((1 - outwards / from.distance) / from.distance,
                                           1 / max_distance, 1.0);
        } else {
            const complex c(from.distance + outwards, sideways);
            from.direction *= std::polar(1.0, std::arg(c));
            from.distance = std::min(std::abs(c), 4.0);
        }
        for (const parameter index : { gain, offset, turn, ramp }) {
            from.values[index] += stride * step[index];
        }
        return from;
    }

    const pilot_model& d_model;
    std::vector<double> d_levels;
    double d_unit;
    double d_sample_noise;
};

} // namespace

bool can_locate_c(const points& sent)
{
    least_squares plane(4);
    double power = 0;
    for (const complex x : sent) {
        plane.add({ x.real(), x.imag(), 1.0, std::norm(x) }, 0);
        power += std::norm(x) / static_cast<double>(sent.size());
    }
    plane.solve();
    const double worst =
        (plane.variance(0) + plane.variance(1) + plane.variance(3) * power) * power;
    return sent.size() >= 6 && sent.size() <= 65536 && power > 0 &&
           worst * static_cast<double>(sent.size()) < 1e4;
}

std::array<channel_fit, 2> fit_channel(const pilot_model& model, const std::vector<float>& levels,
                                       double sample_noise)
{
    const fitter problem(model, levels, sample_noise);
    const auto starts = problem.search();
    std::array<channel_fit, 2> fits;
    for (std::size_t sign = 0; sign < 2; ++sign) {
        fits[sign].residual = HUGE_VAL;
        if (std::isfinite(starts[sign].residual) && (sign == 0 || model.has_offset)) {
            fits[sign] = problem.refine(starts[sign]);
        }
    }
    return fits;
}

channel_fit fit_without_lo(const pilot_model& model, const std::vector<float>& levels,
                           double sample_noise)
{
    return fitter(model, levels, sample_noise).without_lo();
}

} // namespace gr::loam::link
