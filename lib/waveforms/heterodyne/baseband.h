// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/heterodyne/format.h"

namespace gr::loam::link::heterodyne {

/// A complex signal at two samples a QAM symbol, after the matched filter. Both have fir_slack.
struct complex_samples {
    std::vector<float> real, imag;
};

/// Mixes a real signal of two samples a symbol time down from one frequency, and filters it.
class downconverter
{
public:
    static constexpr int reach = 32; ///< input samples on each side of an output

    /// `frequency` is in radians a symbol time.
    explicit downconverter(double frequency);

    /// Output i is at input[reach + 2 i].
    complex_samples run(const std::vector<float>& input, std::size_t count) const;

private:
    static constexpr std::size_t stretch = 64; // outputs that are turned side by side

    double d_frequency;
    std::array<float, stretch> d_cosines{}, d_sines{};
    std::array<float, std::size_t{ 2 } * reach> d_real_taps{}, d_imag_taps{};
};

/// Input samples that flattened() and self_beats() together read past either end.
inline constexpr int filter_margin = 40;

/// `count` samples from `first` on, less their mean, with the receive filter's slope undone.
std::vector<float> flattened(const sample_store& samples, std::int64_t first, std::size_t count);

/**
 * |a|^2 and Re(a^2), where a is the analytic signal of flattened().
 *
 * The magnitude adds the signal's beat with itself, (|a|^2 - Re(a^2)) / (4 |b|), and a cell's
 * curve adds |a|^2 + Re(a^2). The equaliser fits how much there is of each, so it needs neither
 * the true zero of the detector nor the curve.
 */
std::array<std::vector<float>, 2> self_beats(const sample_store& samples, std::int64_t first,
                                             std::size_t count);

} // namespace gr::loam::link::heterodyne
