// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <array>
#include <complex>
#include <cstdint>

namespace gr::loam::link {

/// The gain is the detector's output for each unit of |x - c|, in the direction of c. It is
/// proportional to conj(h) b / |b|, so it is as smooth as h, while c is unbounded in a fade.
struct gain_reading {
    std::complex<double> value;
    double size_noise;  ///< the variance of its magnitude
    double angle_noise; ///< and of its angle, which is infinite if no LO shows
};

/// One hypothesis of how the gain moves. Times are in symbols, and angles in radians.
struct temperament {
    std::array<double, 3>
        wander;         ///< variances that the phase, turn and turn rate gain in unit time
    double rate_spread; ///< of the turn rate, at the start
    double doppler;     ///< the width of the scattered paths' spectrum. 0 if there are none
};

/**
 * An extended Kalman filter for gain = exp(j phase) (steady + scattered).
 *
 * The phase is the oscillators', with its turn and that turn's rate. The scattered part is noise
 * through a fourth-order Chebyshev filter, which says only that its spectrum ends near the Doppler
 * frequency. Its power is learnt by expectation and maximisation.
 */
class gain_filter
{
public:
    explicit gain_filter(const temperament& kind) : d_kind(kind) {}

    void advance(double time);
    /// Returns minus twice the log-likelihood of the reading.
    double correct(const gain_reading& reading);
    /// `power` is the gain's recent mean square, and `elapsed` the time since the last reading.
    void learn_scatter(double power, double elapsed);

    /// Starts the gain afresh from a reading, and keeps what is known of the turn.
    void jump(const gain_reading& reading);
    void set_turn(double turn, double spread);
    /// Adds to the phase and the turn, and to their variances.
    void nudge(double phase, double turn, double phase_variance = 0, double turn_variance = 0);
    void scale_doppler(double factor) { d_kind.doppler *= factor; }
    /// As if the turn were exactly 0 from now on.
    void stop_turning();

    std::complex<double> value() const { return std::polar(1.0, d_state[phase]) * unturned(); }
    std::complex<double> steady() const;
    /// Of the value's error, along a direction relative to it.
    double variance(std::complex<double> direction) const;
    double turn() const { return d_state[1]; }
    double turn_variance() const { return d_covariance[1][1]; }
    double turn_rate() const { return d_state[2]; }
    double scattered() const { return d_scattered; }
    const temperament& kind() const { return d_kind; }

private:
    /// The real and the imaginary part each have a steady term and two complex modes of the filter.
    enum index : std::uint8_t { phase, real_part = 3, imaginary_part = 8, size = 13 };
    using row = std::array<double, size>;

    std::complex<double> unturned() const;
    row sensitivity(std::complex<double> axis) const;
    row times_covariance(const row& weights) const;
    void add_to_modes(double power);
    void forget(std::size_t first, std::size_t stop);

    temperament d_kind;
    row d_state{};
    std::array<row, size> d_covariance{};
    double d_scattered = 0; // power
    int d_readings = 0;     // since the last jump
};

} // namespace gr::loam::link
