// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/gain_filter.h"

#include "dsp/numbers.h"
#include "waveforms/arithmetic.h"

#include <numeric>

namespace gr::loam::link {

namespace {

using dsp::square;
using phasor = std::complex<double>;

/// Chebyshev's poles for 3 dB of ripple, in units of the Doppler frequency, less their conjugates.
constexpr std::array<phasor, 2> poles = { phasor(-0.0852, 0.9465), phasor(-0.2056, 0.3920) };
constexpr std::size_t mode_parts = 2 * poles.size();
using mode_matrix = std::array<std::array<double, mode_parts>, mode_parts>;

constexpr double gain_walk = 1e-9;     // of the steady part's power in a symbol: 3 % in a million
constexpr double steady_memory = 1000; // radians of Doppler, in which the steady part may change
constexpr double scatter_memory = 30;  // and over which the scattered power is averaged
constexpr double first_scatter = 0.3;  // of the power: midway between a weak echo and Rayleigh
// Of the scattered power. Fades move and fold the pilots, so that at any SNR a reading errs by
// this.
constexpr double reading_blur = 2e-4;
// With no steady path, the turn is only the middle of the spectrum, and an early guess at it must
// not last. It gains this variance in a radian of Doppler, in units of the Doppler frequency.
constexpr double centring = 3e-5;
constexpr double least_scatter = 1e-4;

phasor residue(std::size_t mode)
{
    const phasor pole = poles[mode];
    const phasor other = poles[1 - mode];
    return 1.0 / ((pole - std::conj(pole)) * (pole - other) * (pole - std::conj(other)));
}

/// Of both parts of each mode, where the real parts sum to a variance of 1/2. Modes with residues
/// r and poles p have covariances -r r' / (p + p').
const mode_matrix& mode_covariance()
{
    static const mode_matrix result = [] {
        mode_matrix rows{};
        double total = 0;
        for (std::size_t i = 0; i < poles.size(); ++i) {
            for (std::size_t j = 0; j < poles.size(); ++j) {
                const phasor twisted = -residue(i) * residue(j) / (poles[i] + poles[j]);
                const phasor plain =
                    -residue(i) * std::conj(residue(j)) / (poles[i] + std::conj(poles[j]));
                rows[2 * i][2 * j] = (plain + twisted).real();
                rows[2 * i][2 * j + 1] = (twisted - plain).imag();
                rows[2 * i + 1][2 * j] = (twisted + plain).imag();
                rows[2 * i + 1][2 * j + 1] = (plain - twisted).real();
                total += 2 * rows[2 * i][2 * j];
            }
        }
        for (auto& one : rows) {
            std::transform(one.begin(), one.end(), one.begin(),
                           [total](double value) { return value / total; });
        }
        return rows;
    }();
    return result;
}

template <class Row>
double product_of(const Row& left, const Row& right)
{
    return std::inner_product(left.begin(), left.end(), right.begin(), 0.0);
}

} // namespace

phasor gain_filter::unturned() const
{
    const auto sum = [this](int part) {
        return d_state[part] + d_state[part + 1] + d_state[part + 3];
    };
    return { sum(real_part), sum(imaginary_part) };
}

phasor gain_filter::steady() const
{
    return std::polar(1.0, d_state[phase]) * phasor(d_state[real_part], d_state[imaginary_part]);
}

/// How the unturned value's component along `axis` depends on the state.
gain_filter::row gain_filter::sensitivity(phasor axis) const
{
    row weights{ -times(unturned(), std::conj(axis)).imag() };
    for (const std::size_t term : { 0, 1, 3 }) {
        weights[real_part + term] = axis.real();
        weights[imaginary_part + term] = axis.imag();
    }
    return weights;
}

gain_filter::row gain_filter::times_covariance(const row& weights) const
{
    row result{};
    for (std::size_t i = 0; i < size; ++i) {
        for (std::size_t j = 0; weights[i] != 0 && j < size; ++j) {
            result[j] += weights[i] * d_covariance[i][j]; // which is symmetric
        }
    }
    return result;
}

double gain_filter::variance(phasor direction) const
{
    const row weights = sensitivity(direction * std::polar(1.0, std::arg(unturned())));
    return std::max(product_of(weights, times_covariance(weights)), 0.0);
}

void gain_filter::add_to_modes(double power)
{
    const mode_matrix& modes = mode_covariance();
    for (const std::size_t part : { real_part, imaginary_part }) {
        for (std::size_t i = 0; i < mode_parts; ++i) {
            for (std::size_t j = 0; j < mode_parts; ++j) {
                d_covariance[part + 1 + i][part + 1 + j] += power * modes[i][j];
            }
        }
    }
}

void gain_filter::advance(double time)
{
    const std::array swings = { std::exp(poles[0] * (d_kind.doppler * time)),
                                std::exp(poles[1] * (d_kind.doppler * time)) };
    const auto move = [&](auto&& at) {
        at(0) += time * (at(1) + time * at(2) / 2);
        at(1) += time * at(2);
        for (const std::size_t part : { real_part, imaginary_part }) {
            for (std::size_t mode = 0; mode < poles.size(); ++mode) {
                const std::size_t first = part + 1 + 2 * mode;
                const phasor moved = times(swings[mode], { at(first), at(first + 1) });
                at(first) = moved.real();
                at(first + 1) = moved.imag();
            }
        }
    };
    move([this](std::size_t i) -> double& { return d_state[i]; });
    d_state[phase] = std::remainder(d_state[phase], 2 * dsp::pi);
    add_to_modes(-d_scattered); // what decays is the departure from the stationary covariance
    for (row& one : d_covariance) {
        move([&](std::size_t i) -> double& { return one[i]; });
    }
    for (std::size_t column = 0; column < size; ++column) {
        move([&](std::size_t i) -> double& { return d_covariance[i][column]; });
    }
    add_to_modes(d_scattered);

    // White noise on derivative k of the phase, integrated up to derivatives i and j.
    const std::array<double, 3> powers = { 1, time, time * time / 2 };
    for (std::size_t k = 0; k < 3; ++k) {
        for (std::size_t i = 0; i <= k; ++i) {
            for (std::size_t j = 0; j <= k; ++j) {
                d_covariance[i][j] += d_kind.wander[k] * time * powers[k - i] * powers[k - j] /
                                      static_cast<double>(2 * k - i - j + 1);
            }
        }
    }
    const double steady_power = square(d_state[real_part]) + square(d_state[imaginary_part]);
    const double faded = d_scattered / (d_scattered + steady_power + 1e-300);
    d_covariance[1][1] += centring * square(square(faded) * d_kind.doppler) * d_kind.doppler * time;
    for (const std::size_t i : { real_part, imaginary_part }) {
        d_covariance[i][i] += d_scattered * d_kind.doppler * time / steady_memory;
        for (const std::size_t j : { real_part, imaginary_part }) {
            d_covariance[i][j] += gain_walk * time * d_state[i] * d_state[j];
        }
    }
}

double gain_filter::correct(const gain_reading& reading)
{
    constexpr phasor quarter(0, 1);
    const phasor expected = unturned();
    const double magnitude = std::abs(reading.value);
    const double blur = reading_blur * d_scattered;
    const double across_noise = reading.angle_noise * square(magnitude) + blur;
    double angle = std::arg(expected);
    double swung = 0;
    if (std::isfinite(across_noise)) {
        // The model is linearised where the phase has taken its share of the error in angle.
        const double missed =
            std::remainder(std::arg(reading.value) - d_state[phase] - angle, 2 * dsp::pi);
        const row across = sensitivity(quarter * std::polar(1.0, angle));
        const row shared = times_covariance(across);
        swung = missed * std::clamp(shared[phase] * across[phase] /
                                        (product_of(across, shared) + across_noise),
                                    0.0, 1.0);
        angle += missed - swung;
    }
    const phasor along = std::polar(1.0, angle);
    const phasor error = magnitude * along - expected * (1.0 - quarter * swung);
    const std::array<row, 2> axes = { sensitivity(along), sensitivity(quarter * along) };
    const phasor errors = error * std::conj(along);

    row moved{};
    double cost = 0;
    for (std::size_t axis = 0; axis < (std::isfinite(across_noise) ? 2 : 1); ++axis) {
        const row shared = times_covariance(axes[axis]);
        const double total = std::max(product_of(axes[axis], shared), 0.0) +
                             (axis == 0 ? reading.size_noise + blur : across_noise);
        const double left =
            (axis == 0 ? errors.real() : errors.imag()) - product_of(axes[axis], moved);
        cost += square(left) / total + std::log(total);
        for (std::size_t i = 0; i < size; ++i) {
            const double share = shared[i] / total;
            moved[i] += share * left;
            for (std::size_t j = 0; j < size; ++j) {
                d_covariance[i][j] -= share * shared[j];
            }
        }
    }
    std::transform(d_state.begin(), d_state.end(), moved.begin(), d_state.begin(), std::plus<>());
    return cost;
}

void gain_filter::learn_scatter(double power, double elapsed)
{
    if (d_kind.doppler == 0) {
        return;
    }
    double seen = 0;
    for (const std::size_t part : { real_part + 1, imaginary_part + 1 }) {
        seen += square(d_state[part] + d_state[part + 2]) + d_covariance[part][part] +
                2 * d_covariance[part][part + 2] + d_covariance[part + 2][part + 2];
    }
    d_readings = std::min(d_readings + 1, 500);
    const double weight =
        std::max(1.0 / (d_readings + 3), std::min(d_kind.doppler * elapsed, 0.5) / scatter_memory);
    d_scattered =
        std::clamp(d_scattered + weight * (seen - d_scattered), least_scatter * power, 2 * power);
}

void gain_filter::forget(std::size_t first, std::size_t stop)
{
    for (std::size_t i = first; i < stop; ++i) {
        d_state[i] = 0;
        for (std::size_t j = 0; j < size; ++j) {
            d_covariance[i][j] = d_covariance[j][i] = 0;
        }
    }
}

void gain_filter::jump(const gain_reading& reading)
{
    const double power = std::norm(reading.value) + reading.size_noise;
    forget(phase, phase + 1);
    forget(real_part, size);
    d_state[real_part] = reading.value.real();
    d_state[imaginary_part] = reading.value.imag();
    d_covariance[real_part][real_part] = d_covariance[imaginary_part][imaginary_part] = 10 * power;
    d_scattered =
        d_kind.doppler == 0 ? 0 : std::clamp(d_scattered, first_scatter * power, 100 * power);
    add_to_modes(d_scattered);
    d_readings = 0;
    correct(reading);
}

void gain_filter::set_turn(double turn, double spread)
{
    forget(phase + 1, real_part);
    nudge(0, turn, 0, square(spread));
    d_covariance[2][2] = square(d_kind.rate_spread);
}

void gain_filter::nudge(double by_phase, double turn, double phase_variance, double turn_variance)
{
    d_state[phase] += by_phase;
    d_state[1] += turn;
    d_covariance[phase][phase] += phase_variance;
    d_covariance[1][1] += turn_variance;
}

void gain_filter::stop_turning()
{
    forget(phase + 1, real_part);
    d_kind.wander = {};
}

} // namespace gr::loam::link
