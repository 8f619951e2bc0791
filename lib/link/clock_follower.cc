// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/clock_follower.h"

#include "dsp/numbers.h"

namespace gr::loam::link {

namespace {

constexpr double first_spread = 6e-4;  // RMS, for errors up to largest_error
constexpr double clock_wander = 1e-18; // of the error's variance in a symbol: 1 ppm in a million
constexpr double peak_bias = 0.01;     // RMS, by which a match moves as c does
constexpr double filler_unit = 64;     // tones between frames last a multiple of it
constexpr double longest_filler = 16384;
constexpr double gate = 5;     // sigma, past which samples were lost
constexpr int most_misses = 4; // in a row, after which the clock itself must have changed

} // namespace

void clock_follower::forget()
{
    d_starts.slope = d_starts.covariance = 0;
    d_starts.slope_variance = dsp::square(first_spread);
    d_credit = 0;
}

void clock_follower::update(const sync_match& match, int length)
{
    const double noise = dsp::square(match.spread);
    const double span = (match.start - d_starts.level) / (1 + d_starts.slope);
    const double filler = std::round((span - d_length) / filler_unit) * filler_unit;
    bool follows = d_length > 0 && filler >= 0 && filler <= longest_filler;
    if (follows) {
        d_starts.advance(d_length + filler, 0, clock_wander);
        d_starts.level_variance += dsp::square(peak_bias);
        d_starts.level += d_length + filler;
        const double error = match.start - d_starts.level;
        // A frame that was missed can pass for a filler, so one pair of frames proves little.
        const double implied = d_starts.slope + error / (d_length + filler);
        follows = dsp::square(error / gate) < d_starts.level_variance + noise &&
                  std::abs(implied) < largest_error + gate * match.spread / (d_length + filler);
        d_credit = follows ? std::min(d_credit + 1, most_misses) : d_credit - 1;
        if (follows) {
            d_starts.correct(error, noise);
        } else if (d_credit <= 0) {
            forget();
        }
    }
    if (!follows) {
        d_starts = { match.start, d_starts.slope, noise, d_starts.slope_variance, 0, 0 };
    }
    d_length = length;
}

frame_position clock_follower::position(double start) const
{
    return { start, std::clamp(d_starts.slope, -largest_error, largest_error),
             std::sqrt(d_starts.slope_variance) };
}

} // namespace gr::loam::link
