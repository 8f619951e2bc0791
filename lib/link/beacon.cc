// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/beacon.h"

#include <gnuradio/loam/link/frame.h>

#include "dsp/numbers.h"
#include "waveforms/arithmetic.h"

#include <array>
#include <numeric>
#include <utility>

namespace gr::loam::link {

namespace {

constexpr std::array<double, 3> tones = { 1.0 / 8, -1.0 / 8, 0 };
constexpr std::size_t tone_hops = 3; // so that one window lies wholly in each tone
constexpr double bin = 1.0 / beacon_meter::window;
constexpr double lowest_line = 1.2 * bin; // a slower beat is lost in the mean
constexpr double hidden_below = 2 * bin;  // and one up to here is too disturbed to count on
constexpr double tolerance = 0.3 * bin;   // 3 sigma at an SNR of 0 dB
/// Noise passes it in a tenth of the windows, and then fits two tones once in 1e6 hops.
constexpr double least_contrast = 10;
constexpr std::size_t surroundings = 48; // padded bins on each side, and those of the line itself
constexpr std::size_t line_width = 6;
/// Enough for the largest shift that a header can give.
constexpr double most_samples_per_symbol = 2.5 * max_shift / shift_steps;

} // namespace

const points& beacon()
{
    static const points result = [] {
        points sent;
        for (const double tone : tones) {
            for (std::size_t i = 0; i < tone_hops * beacon_meter::hop; ++i) {
                sent.push_back(std::polar(1.0, 2 * dsp::pi * tone * static_cast<double>(i)));
            }
        }
        return sent;
    }();
    return result;
}

beacon_meter::beacon_meter(double samples_per_symbol)
    : d_step(static_cast<std::size_t>(std::max(samples_per_symbol / most_samples_per_symbol, 1.0))),
      d_rate(samples_per_symbol / static_cast<double>(d_step)),
      d_length(static_cast<std::size_t>(window * d_rate)),
      d_bins(std::size_t{ 4 } << std::ilogb(d_length - 1)), // padded to twice the length or more
      d_transform(d_bins, true),
      d_powers(d_bins / 2 + 1)
{
}

void beacon_meter::push(const float* samples, std::size_t count)
{
    if (d_step == 1) {
        const bool is_wanted =
            static_cast<double>(d_samples.end()) + static_cast<double>(count) + 1 > d_wanted;
        is_wanted ? d_samples.push(samples, count) : d_samples.skip(count);
        return;
    }
    for (std::size_t i = 0; i < count; ++i) {
        d_sum += samples[i];
        if (++d_summed == d_step) {
            d_samples.push(&d_sum, 1);
            d_sum = 0;
            d_summed = 0;
        }
    }
}

beacon_meter::line beacon_meter::strongest_line(double time)
{
    const float* const samples = d_samples.at(sample_store::whole(time * d_rate));
    const float mean = std::reduce(samples, samples + d_length) / static_cast<float>(d_length);
    std::transform(samples, samples + d_length, d_transform.real_input(),
                   [mean](float sample) { return sample - mean; });
    const std::complex<float>* const spectrum = d_transform.run();
    std::transform(spectrum, spectrum + d_powers.size(), d_powers.begin(),
                   [](std::complex<float> value) {
                       return dsp::square(value.real()) + dsp::square(value.imag());
                   });

    const double width = d_rate / static_cast<double>(d_bins);
    const float* const begin = d_powers.data();
    const float* const end = begin + d_powers.size();
    // std::max_element alone takes thrice as long, as each step waits for a load.
    const float* const first = begin + std::lround(lowest_line / width);
    const float most =
        std::reduce(first, end - 1, 0.0F, [](float a, float b) { return std::max(a, b); });
    const float* const peak = std::find(first, end - 2, most);
    const auto before = static_cast<std::size_t>(peak - begin);
    double floor = 0;
    double count = 0;
    for (std::size_t i = before - std::min(before, surroundings);
         i < std::min(before + surroundings, d_powers.size()); ++i) {
        if (i + line_width < before || i > before + line_width) {
            floor += d_powers[i];
            count += 1;
        }
    }
    const double place = static_cast<double>(before) +
                         peak_offset(std::sqrt(peak[-1]), std::sqrt(peak[0]), std::sqrt(peak[1]));
    return { place * width, *peak * count / floor };
}

/// The offset that explains the lines of all three tones, and the sum of their contrasts.
std::optional<beacon_meter::line> beacon_meter::match() const
{
    for (std::size_t guide = 0; guide < 2; ++guide) {
        for (const double sign : { 1, -1 }) {
            const double guess = tones[guide] + sign * d_lines[guide * tone_hops].frequency;
            line sums{ 0, 0 };
            std::size_t seen = 0;
            std::size_t hidden = 0;
            for (std::size_t i = 0; i < tones.size(); ++i) {
                const line& found = d_lines[i * tone_hops];
                const double beat = guess - tones[i];
                if (std::abs(beat) < hidden_below) {
                    const double loud = d_lines[guide * tone_hops].contrast / 10;
                    const bool has_other_line = found.frequency > hidden_below + bin &&
                                                found.contrast > std::max(loud, 2 * least_contrast);
                    hidden += has_other_line ? 0 : 1;
                } else if (found.contrast > least_contrast &&
                           std::abs(found.frequency - std::abs(beat)) < tolerance) {
                    sums.frequency += tones[i] + std::copysign(found.frequency, beat);
                    sums.contrast += found.contrast;
                    ++seen;
                }
            }
            if (seen + hidden == tones.size()) {
                return line{ sums.frequency / static_cast<double>(seen), sums.contrast };
            }
        }
    }
    return std::nullopt;
}

std::optional<double> beacon_meter::look(double time)
{
    if (std::exchange(d_next, time + hop) != time) {
        d_lines.clear();
    }
    d_lines.push_back(strongest_line(time));
    constexpr std::size_t span = (tones.size() - 1) * tone_hops + 1;
    if (d_lines.size() > span) {
        d_lines.pop_front();
    }
    // Windows that reach into the next tone match too, but less exactly. At some offsets, so do
    // those that are whole tones early or late, with a frame's beat for a tone. So wait for the
    // best.
    const auto found = d_lines.size() == span ? match() : std::nullopt;
    if (found && !(d_best && d_best->contrast > found->contrast)) {
        d_best = found;
        d_best_until = time + span * hop;
    }
    if (time < d_best_until) {
        return std::nullopt;
    }
    const auto best = std::exchange(d_best, std::nullopt);
    if (!best) {
        return std::nullopt;
    }
    d_lines.clear();
    return best->frequency;
}

} // namespace gr::loam::link
