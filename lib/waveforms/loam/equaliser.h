// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/least_squares.h"

#include <algorithm>
#include <array>
#include <cstddef>

namespace gr::loam::link {

/**
 * The droop of an AC-coupled detector: the share of its output that it forgets each symbol.
 * Adding that share of the running sum restores the signal, up to a ramp.
 */
struct droop_estimate {
    /// A corner at 0.1 % of the symbol rate is a droop of 0.0063.
    static constexpr double usual = 0.005;
    static constexpr double largest = 0.1;
    /// Gained before each frame, so that the estimate never becomes too certain to move.
    static constexpr double ageing = 1e-9;

    double value = 0;
    double variance = usual * usual;

    bool is_proven() const { return value * value > 25 * variance; }
    void age() { variance += variance < usual * usual ? ageing : 0; }
};

/// The side taps over the centre one, as recent frames have had them.
struct usual_taps {
    std::array<double, 8> ratios{};
    int frames = 0;
};

/// A symbol-spaced filter with an offset, a ramp and the droop, fitted to known levels.
class equaliser
{
public:
    static constexpr std::size_t past = 5;   ///< symbols read before each output
    static constexpr std::size_t future = 2; ///< and after it

    equaliser() = default;
    /// What earlier frames have shown, with a gain of 1, for values of about that mean.
    equaliser(const usual_taps& usual, const droop_estimate& droop, float mean);

    /**
     * Fits `count` outputs to `targets`, whose variance is about 1, and refines `droop` and
     * `usual`. `side_taps` is how far those may be from the usual. Departures, a ramp or a droop
     * that the values do not prove are left out.
     */
    void fit(const float* values, const float* targets, std::size_t count, double side_taps,
             droop_estimate& droop, usual_taps& usual);

    /// The next `count` outputs. The first call starts where fit() did. Needs dsp::fir_slack.
    void apply(const float* values, float* outputs, std::size_t count);

    /// How unsure the fit is of its ramp, in output units a symbol, squared.
    double ramp_variance() const { return d_ramp_variance; }

    /// The sum of the taps' squares.
    double noise_gain() const;

    /// Drops the ramp and the droop unless that is proven, for levels that fading moves.
    void distrust_drift(const droop_estimate& droop);

    void rewind();

private:
    std::array<float, past + 1 + future> d_taps{};
    float d_mean = 0; // of the values in the fit
    double d_first_baseline = 0;
    double d_baseline = 0;
    double d_ramp = 0;
    double d_ramp_variance = 0;
    float d_restore = 0; // the droop in output units
};

} // namespace gr::loam::link
