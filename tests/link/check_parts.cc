// SPDX-License-Identifier: GPL-3.0-or-later
// The receiver's equaliser and trackers, each alone on signals whose truth is known.
// test_parts.py runs one check by its name, and judges the numbers that it prints.
#include <gnuradio/loam/dsp/simd.h>

#include "dsp/moving_levels.h"
#include "dsp/numbers.h"
#include "link/channel_tracker.h"
#include "link/clock_follower.h"
#include "waveforms/heterodyne/gain_tracker.h"
#include "waveforms/loam/drift_tracker.h"
#include "waveforms/loam/preamble.h"
#include "waveforms/sequences.h"

#include <cstdio>
#include <cstdlib>
#include <map>
#include <numeric>
#include <random>

using namespace gr::loam::link;
using gr::loam::dsp::pi;
using gr::loam::dsp::square;

namespace {

using numbers = std::vector<double>;

std::mt19937& generator()
{
    static std::mt19937 seeded(1); // NOLINT: the checks must repeat
    return seeded;
}

double gaussian(double rms) { return std::normal_distribution<double>(0, 1)(generator()) * rms; }

/// Arguments: a cell's pole, an AC-coupled detector's droop, and the noise.
/// Results: the RMS error on symbols after the training, and the droop that was found.
numbers equaliser_check(const numbers& given)
{
    const bytes ranks = training_ranks(4, 1200);
    level_set levels(4, even_spacing);
    std::vector<float> values(ranks.size() + 64);
    double state = 0;
    double lost = 0;
    for (std::size_t i = 0; i < ranks.size(); ++i) {
        state += (1 - given[0]) * (levels.levels()[ranks[i]] - state);
        const double output = state - lost;
        lost += given[1] * output;
        values[i] = static_cast<float>(7 - 3 * (output + gaussian(given[2])));
    }
    equaliser filter;
    droop_estimate droop;
    train(&values[100], { &ranks[100], &ranks[900] }, smeared_taps, droop, filter, levels);
    std::vector<float> outputs(200 + 64);
    filter.apply(&values[900], outputs.data(), 200);
    double squares = 0;
    for (std::size_t i = 0; i < 200; ++i) {
        squares += square(outputs[i] - levels.levels()[ranks[900 + i]]);
    }
    return { std::sqrt(squares / 200), droop.value };
}

/// Arguments: the noise on levels bent by x^2 / 5, and its factor at the lowest level.
/// Results: the levels' worst error, and the lowest one's noise variance over the highest one's.
numbers levels_check(const numbers& given)
{
    const bytes ranks = training_ranks(16, 2048);
    level_set levels(16, even_spacing);
    std::vector<float> bent = levels.levels();
    for (float& level : bent) {
        level += level * level / 5;
    }
    std::vector<float> values;
    for (const int rank : ranks) {
        const double share = given[1] + (1 - given[1]) * rank / 15;
        values.push_back(bent[rank] + static_cast<float>(gaussian(given[0] * std::sqrt(share))));
    }
    levels.learn(values.data(), ranks.data(), ranks.size(), 0);
    double worst = 0;
    for (int rank = 0; rank < 16; ++rank) {
        worst = std::max<double>(worst, std::abs(levels.levels()[rank] - bent[rank]));
    }
    return { worst, levels.noises().front() / levels.noises().back() };
}

/// Arguments: the order, the noise, the baseline and the gain gained in 200 blocks, and agility.
/// Results: their RMS errors in hindsight.
numbers drift_check(const numbers& given)
{
    const level_set levels(static_cast<int>(given[0]), even_spacing, square(given[1]));
    const soft_table table(levels);
    drift_tracker tracker(levels, table, { 200, 1e-8, {}, 1e-6, given[4] != 0 });
    std::array<float, drift_tracker::block> values{};
    for (int block = 0; block < 200; ++block) {
        for (float& value : values) {
            const double sent =
                levels.levels()[generator()() % levels.order()] + gaussian(given[1]);
            value = static_cast<float>(sent + (given[2] + given[3] * sent) * block / 200);
        }
        tracker.next().remove_from(values.data(), values.size());
        tracker.learn(values.data());
    }
    const std::vector<drift> drifts = tracker.hindsight();
    numbers squares(2);
    for (int block = 0; block < 200; ++block) {
        squares[0] += square(drifts[block].baseline - given[2] * block / 200) / 200;
        squares[1] += square(drifts[block].gain - given[3] * block / 200) / 200;
    }
    return { std::sqrt(squares[0]), std::sqrt(squares[1]) };
}

/// Arguments: |c|, its turn and the turn's rate. Results: the errors of all three after 60 frames.
numbers channel_check(const numbers& given)
{
    pilot_model model{ pilots(), {}, true, {}, {} };
    for (int i = 0; i < pilot_count; ++i) {
        model.times.push_back((i - (pilot_count - 1) / 2.0) * pilot_hold);
    }
    channel_tracker tracker(model);
    const auto c_at = [&](double time) {
        return std::polar(given[0], 1 + (given[1] + given[2] * time / 2) * time);
    };
    channel_estimate found;
    double time = 0;
    for (int frame = 0; frame < 60; ++frame) {
        time += 400 + 60 * frame;
        std::vector<float> levels(pilot_count);
        for (int i = 0; i < pilot_count; ++i) {
            levels[i] = static_cast<float>(
                2 + std::abs(model.sent[i] - c_at(time + model.times[i])) + gaussian(0.02));
        }
        found = tracker.update(time, levels, std::nullopt).value_or(found);
    }
    return { std::abs(std::arg(found.c / c_at(time))),
             std::abs(found.turn - given[1] - given[2] * time),
             std::abs(found.turn_rate - given[2]) };
}

/// Arguments: the clock's error, and symbols lost in the tenth frame. Result: the error found.
numbers clock_check(const numbers& given)
{
    clock_follower follower;
    double start = 0;
    for (int frame = 0; frame < 20; ++frame) {
        follower.update({ start + gaussian(0.03), 0.03, true }, 392);
        start += (392 + frame % 2 * 256) * (1 + given[0]) - (frame == 10 ? given[1] : 0);
    }
    return { follower.position(0).clock };
}

/// Arguments: the phase's RMS step, the depth of a slow fade, and the noise.
/// Results: the gains' RMS error, the noise that was found, and the unsteadiness.
numbers gain_check(const numbers& given)
{
    const auto known = heterodyne::known_symbols(heterodyne::symbol_count(12000), {});
    heterodyne::symbols gains;
    heterodyne::symbols received;
    double phase = 0;
    for (const auto symbol : known) {
        phase += 0.003 + gaussian(given[0]);
        gains.emplace_back(std::polar(
            1 + given[1] * std::sin(2 * pi * static_cast<double>(gains.size()) / 1500), phase));
        received.push_back(gains.back() * symbol + heterodyne::complex(std::complex(
                                                       gaussian(given[2]), gaussian(given[2]))));
    }
    const heterodyne::gain_tracker tracker(received, known);
    double squares = 0;
    for (std::size_t i = 0; i < gains.size(); ++i) {
        squares += std::norm(tracker.gains()[i] - gains[i]) / static_cast<double>(gains.size());
    }
    return { std::sqrt(squares), std::sqrt(tracker.noise() / 2), tracker.unsteadiness() };
}

namespace dsp = gr::loam::dsp;

std::vector<float> uniform_floats(std::size_t count)
{
    std::vector<float> values(count);
    std::generate(values.begin(), values.end(),
                  [] { return std::uniform_real_distribution<float>(-1, 1)(generator()); });
    return values;
}

/// Results: for each SIMD target, the largest error of either filter, with so many taps.
numbers filters_check(const numbers& given)
{
    const std::vector<float> taps = uniform_floats(static_cast<std::size_t>(given[0]));
    numbers errors;
    for (const std::string& target : dsp::simd_targets()) {
        dsp::use_simd_target(target);
        double& error = errors.emplace_back();
        for (const std::size_t count : { 1, 33, 64, 65, 97, 700 }) {
            for (std::size_t step = 1; step <= 2 - taps.size() % 2; ++step) {
                const auto in = uniform_floats(step * count + taps.size() + dsp::fir_slack);
                std::vector<float> out(count + dsp::fir_slack);
                (step == 1 ? dsp::fir : dsp::fir_by_two)(in.data(), taps.data(), taps.size(),
                                                         out.data(), count);
                for (std::size_t i = 0; i < count; ++i) {
                    const double sum =
                        std::inner_product(taps.begin(), taps.end(), &in[step * i], 0.0);
                    error = std::max(std::abs(out[i] - sum), error);
                }
            }
        }
    }
    return errors;
}

/// Results: for each SIMD target, the largest error of an LLR among so many levels that move.
numbers llrs_check(const numbers& given)
{
    constexpr std::size_t count = 37;
    const auto order = static_cast<int>(given[0]);
    const auto bits = static_cast<int>(std::log2(order));
    const std::vector<float> values = uniform_floats(count + dsp::fir_slack);
    const std::vector<float> levels = uniform_floats(order);
    const std::vector<float> steps(order, 0.01F);
    const std::vector<float> precisions(values.size(), 3);
    std::vector<float> llrs(count * bits);
    numbers errors;
    for (const std::string& target : dsp::simd_targets()) {
        dsp::use_simd_target(target);
        dsp::moving_llrs(
            { values.data(), precisions.data(), count, order, levels.data(), steps.data() },
            llrs.data());
        double& error = errors.emplace_back();
        for (std::size_t i = 0; i < llrs.size(); ++i) {
            const std::size_t time = i / bits;
            std::array<double, 2> odds{};
            for (int rank = 0; rank < order; ++rank) {
                const double missed =
                    values[time] - levels[rank] - 0.01 * static_cast<double>(time);
                odds[(rank ^ rank >> 1) >> (bits - 1 - i % bits) & 1] +=
                    std::exp(-1.5 * square(missed));
            }
            error = std::max(std::abs(llrs[i] - std::log(odds[1] / odds[0])), error);
        }
    }
    return errors;
}

} // namespace

int main(int count, char** arguments) // NOLINT: an exception is a failure too
{
    const std::map<std::string, numbers (*)(const numbers&)> checks = {
        { "equaliser", equaliser_check }, { "levels", levels_check }, { "drift", drift_check },
        { "channel", channel_check },     { "clock", clock_check },   { "gain", gain_check },
        { "filters", filters_check },     { "llrs", llrs_check }
    };
    numbers given;
    for (int i = 2; i < count; ++i) {
        given.push_back(std::strtod(arguments[i], nullptr));
    }
    for (const double result : checks.at(arguments[1])(given)) {
        std::printf("%.9g\n", result);
    }
}
