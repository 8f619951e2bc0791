// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/predictor.h"

#include "dsp/numbers.h"

#include <algorithm>
#include <utility>

namespace gr::loam::link {

namespace {

using dsp::square;

// Costs are minus twice a log-likelihood.
constexpr double cost_memory = 0.98; // about 50 readings
constexpr double jump_cost = 16;     // one reading in 1,000 is unrelated to those before it
constexpr double worst_cost = 60;    // behind the best, so that a change shows within ten readings
constexpr double motion_cost = 0.02; // for each step from the calmest, which predict furthest
constexpr double fading_doubt = 6;  // at the start, since a few noisy readings can look like a fade
constexpr int power_memory = 64;    // readings
constexpr double least_jump = 0.1;  // of the gain. A fit's own faults stay below it
constexpr int tuners = 3;           // the last rivals, which close in on the Doppler frequency
constexpr double tuning_step = 1.1; // between them. An error of 15 % doubles the prediction's
constexpr double tuning_proof = 3;  // a lead that moves them
constexpr int fading_steps = 16;    // after which no forecast beats the mean

/// 300 Hz a second at 250 kBd, in radians a symbol squared.
constexpr double usual_drift = 3e-8;

/// At 250 kBd, the linewidths run from 0.4 mHz to 300 Hz and the Doppler from 0.3 to 350 Hz.
std::vector<temperament> temperaments()
{
    std::vector<temperament> kinds = {
        { { 1e-13, 1e-19, 0 }, 0, 0 },
        { { 1e-11, 1e-17, 0 }, 0, 0 },
        { { 1e-12, 1e-18, 1e-27 }, usual_drift, 0 },
        { { 1e-9, 1e-15, 0 }, 0, 0 },
        { { 1e-8, 1e-14, 1e-22 }, usual_drift, 0 },
    };
    for (int step = 0; step < 10; ++step) {
        kinds.push_back({ { 1e-8 * std::pow(4.5, step), 1e-17, 1e-28 }, usual_drift / 10, 0 });
    }
    for (int step = 0; step < 12 + tuners; ++step) {
        const double doppler = 7.5e-6 * std::pow(1.9, std::min(step, 11));
        kinds.push_back({ { 1e-5 * doppler, 1e-13 * doppler, 0 }, 0, doppler });
    }
    return kinds;
}

} // namespace

predictor::predictor()
{
    for (const temperament& kind : temperaments()) {
        const auto place = static_cast<double>(d_rivals.size());
        d_rivals.push_back({ gain_filter(kind), place * motion_cost,
                             place / 4 + (kind.doppler > 0 ? fading_doubt : 0) });
    }
}

const predictor::rival& predictor::leader() const
{
    return *std::min_element(d_rivals.begin(), d_rivals.end(),
                             [](const rival& a, const rival& b) { return a.cost < b.cost; });
}

void predictor::advance(double time)
{
    d_elapsed += time;
    for (rival& one : d_rivals) {
        one.filter.advance(time);
    }
}

void predictor::correct(const gain_reading& reading)
{
    const double seen = std::norm(reading.value) + reading.size_noise;
    d_readings = std::min(d_readings + 1, power_memory);
    d_power = std::min(d_power, 1e4 * seen); // one wild reading must not outweigh the next thousand
    d_power += (seen - d_power) / d_readings;
    const double unrelated = jump_cost + (std::isfinite(reading.angle_noise) ? 2 : 1) *
                                             std::log(std::max(d_power, seen));
    const gain_filter* const believed = &best();
    double least = HUGE_VAL;
    for (rival& one : d_rivals) {
        const gain_filter before = one.filter;
        const double cost = one.filter.correct(reading);
        const bool had_jumped = std::exchange(one.has_jumped, !(cost < unrelated));
        if (&one.filter == believed) {
            d_has_jumped = one.has_jumped &&
                           std::norm(reading.value - before.value()) > square(least_jump) * d_power;
        }
        if (one.has_jumped) {
            // A new h leaves the LO's offset as it was. A second surprise in a row means it
            // changed.
            const double missed = std::arg(reading.value * std::conj(before.value()));
            one.filter = before;
            one.filter.nudge(0, 0, 0, had_jumped ? square(missed / std::max(d_elapsed, 300.0)) : 0);
            one.filter.jump(reading);
        }
        one.filter.learn_scatter(d_power, d_elapsed);
        one.cost = cost_memory * one.cost + (one.has_jumped ? unrelated : cost) + one.prejudice;
        least = std::min(least, one.cost);
    }
    for (rival& one : d_rivals) {
        one.cost = std::min(one.cost - least, worst_cost);
    }
    d_elapsed = 0;
    tune();
}

/// The tuners become the leader, and its neighbours on either side.
void predictor::tune()
{
    const rival& ahead = leader();
    rival* const middle = &d_rivals[d_rivals.size() - 2];
    if (ahead.filter.kind().doppler > 0 && ahead.cost < middle->cost - tuning_proof) {
        *middle = ahead;
        middle[-1] = middle[1] = *middle;
        middle[-1].filter.scale_doppler(1 / tuning_step);
        middle[1].filter.scale_doppler(tuning_step);
    }
}

void predictor::restart(const gain_reading& reading, double turn, double spread)
{
    for (rival& one : d_rivals) {
        one.filter.set_turn(turn, spread);
        one.filter.jump(reading);
        one.has_jumped = false;
    }
    d_power = std::norm(reading.value) + reading.size_noise;
    d_readings = 1;
    d_elapsed = 0;
    d_has_jumped = false;
}

void predictor::align(double angle)
{
    for (rival& one : d_rivals) {
        const std::complex<double> value = one.filter.value();
        one.filter.nudge(
            angle - std::arg(value), 0,
            std::min(one.filter.variance({ 0, 1 }) / (std::norm(value) + 1e-300), 1.0));
    }
}

void predictor::step_turn(double elapsed, double step)
{
    for (rival& one : d_rivals) {
        one.filter.nudge(-step * elapsed, step);
    }
}

std::vector<predictor::forecast> predictor::fading() const
{
    gain_filter filter = best();
    if (filter.kind().doppler == 0) {
        return {};
    }
    const std::complex<double> back = std::polar(1.0, -std::arg(filter.value()));
    filter.stop_turning();
    std::vector<forecast> result;
    for (int step = 0; step < fading_steps; ++step) {
        result.push_back({ filter.value() * back, std::sqrt(2 * filter.variance(1)) });
        filter.advance(fading_step / filter.kind().doppler);
    }
    result.push_back({ filter.steady() * back, std::sqrt(filter.scattered()) });
    return result;
}

} // namespace gr::loam::link
