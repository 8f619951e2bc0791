// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/heterodyne/symbol_reader.h"

#include "dsp/numbers.h"
#include "waveforms/least_squares.h"
#include "waveforms/smoother.h"
#include "waveforms/symbol_sampler.h"

#include <utility>

namespace gr::loam::link::heterodyne {

namespace {

constexpr std::size_t side_taps = 3;  // on each side
constexpr double first_timing = 0.15; // the sync word's RMS error, in QAM symbols
constexpr double fewest_groups = 16;
constexpr std::size_t probe_step = 7; // symbols
constexpr double slight_error = 0.15; // of the noise. What a fit leaves of it does not count
constexpr int most_rounds = 6;
constexpr double timed_enough = 0.05; // a step after which the next would be under 0.005
constexpr std::array<float, 2> pulse_slopes = { 0.94F, -0.39F }; // 1 and 2 symbols from its centre

/// Takes out of `received` what its neighbours and the self-beats explain of the known symbols'
/// errors. Returns the power of that over the noise's.
double equalise(symbols& received, const symbols& known, const std::array<symbols, 2>& beats)
{
    const gain_tracker tracker(received, known);
    symbols padded(side_taps);
    padded.insert(padded.end(), received.begin(), received.end());
    padded.resize(padded.size() + side_taps);
    const auto neighbour = [&](std::size_t i, std::size_t tap) {
        return padded[i + tap + (tap < side_taps ? 0 : 1)];
    };

    // Complex taps and real shares of the beats, as one real fit to I and Q.
    constexpr std::size_t first_beat = 4 * side_taps;
    least_squares fit(first_beat + beats.size());
    for (std::size_t i = 0; i < known.size(); ++i) {
        if (known[i].real() == 0) {
            continue;
        }
        const complex error = received[i] - times(tracker.gains()[i], known[i]);
        for (const complex axis : { complex(1, 0), complex(0, -1) }) {
            least_squares::row terms{};
            for (std::size_t tap = 0; tap < 2 * side_taps; ++tap) {
                const complex value = times(neighbour(i, tap), axis);
                terms[2 * tap] = value.real();
                terms[2 * tap + 1] = -value.imag();
            }
            for (std::size_t k = 0; k < beats.size(); ++k) {
                terms[first_beat + k] = times(beats[k][i], axis).real();
            }
            fit.add(terms, times(error, axis).real());
        }
    }
    const auto weights = fit.solve_sparsely({}, tracker.noise() / 2, ~0U);
    for (std::size_t tap = 0; tap < 2 * side_taps; ++tap) {
        const complex weight(std::complex(weights[2 * tap], weights[2 * tap + 1]));
        for (std::size_t i = 0; i < received.size(); ++i) {
            received[i] -= times(weight, neighbour(i, tap));
        }
    }
    for (std::size_t k = 0; k < beats.size(); ++k) {
        const auto weight = static_cast<float>(weights[first_beat + k]);
        for (std::size_t i = 0; i < received.size(); ++i) {
            received[i] -= weight * beats[k][i];
        }
    }
    double removed = 0;
    for (std::size_t i = 0; i < received.size(); i += probe_step) {
        removed += std::norm(std::complex<double>(received[i] - padded[i + side_taps]));
    }
    return removed * probe_step / (static_cast<double>(received.size()) * tracker.noise());
}

} // namespace

symbol_reader::symbol_reader(const sample_store& samples, const frame_position& frame,
                             double frequency, std::size_t count, int slip)
    : d_samples(samples),
      d_frame(frame),
      d_count(count),
      d_slip(slip),
      d_mixer(frequency),
      d_first(sample_store::whole(2 * frame.at(2.0 * (guard - margin - slip))) -
              downconverter::reach),
      d_outputs(static_cast<std::size_t>(2 * (static_cast<double>(count) + 2.0 * (margin + slip)) *
                                         (1 + frame.clock))),
      d_signal(d_mixer.run(flattened(samples, d_first, 2 * (d_outputs + downconverter::reach)),
                           d_outputs)),
      d_delays(group_of(count - 1) + 1)
{
}

symbols symbol_reader::sample(const complex_samples& signal) const
{
    const symbol_sampler& sampler = symbol_sampler::get(false);
    const double origin = static_cast<double>(d_first + downconverter::reach) / 2;
    symbols result(d_count);
    std::array<float, group + dsp::fir_slack> real{};
    std::array<float, group + dsp::fir_slack> imag{};
    for (std::size_t index = 0; index < d_delays.size(); ++index) {
        const std::size_t first = first_of(index);
        const std::size_t size = std::min(first_of(index + 1), d_count) - first;
        const double start =
            d_frame.at(2 * (guard + static_cast<double>(first) + d_delays[index])) - origin;
        sampler.read(signal.real.data(), start, d_frame.clock, real.data(), size);
        sampler.read(signal.imag.data(), start, d_frame.clock, imag.data(), size);
        for (std::size_t i = 0; i < size; ++i) {
            result[first + i] = { real[i], imag[i] };
        }
    }
    return result;
}

/// By the first `groups`, and returns the largest step. A symbol taken too early falls short by the
/// delay times the slope.
double symbol_reader::retime(const symbols& received, const symbols& known, std::size_t groups)
{
    const gain_tracker tracker(received, known);
    noisy_track track;
    track.start.level_variance = dsp::square(first_timing);
    track.start.slope_variance = dsp::square(d_frame.clock_spread * group);
    constexpr std::size_t reach = pulse_slopes.size();
    for (std::size_t index = 0; index < std::min(groups, d_delays.size()); ++index) {
        double pull = 0;
        double energy = 0.1 * tracker.power(); // a flat stretch says nothing
        for (std::size_t i = std::max(first_of(index), reach);
             i < std::min(first_of(index + 1), d_count - reach); ++i) {
            if (known[i].real() != 0) {
                const complex slope = pulse_slopes[0] * (received[i + 1] - received[i - 1]) +
                                      pulse_slopes[1] * (received[i + 2] - received[i - 2]);
                pull -= times<double>(received[i] - times(tracker.gains()[i], known[i]),
                                      std::conj(slope))
                            .real();
                energy += std::norm(std::complex<double>(slope));
            }
        }
        track.values.push_back(d_delays[index] + pull / energy);
        track.noises.push_back(tracker.total_noise() / (2 * energy));
    }
    std::vector<double> delays = smooth(track).values;
    const double slope = (delays.back() - delays.front()) / static_cast<double>(delays.size() - 1);
    while (delays.size() < d_delays.size()) {
        delays.push_back(delays.back() + slope);
    }
    double largest = 0;
    for (std::size_t index = 0; index < delays.size(); ++index) {
        const double delay =
            std::isfinite(delays[index]) ? std::clamp<double>(delays[index], -d_slip, d_slip) : 0;
        largest = std::max(largest, std::abs(delay - std::exchange(d_delays[index], delay)));
    }
    return largest;
}

symbols symbol_reader::corrected(const symbols& known)
{
    symbols received = plain();
    // A timing error shows only while it is small. So a vague clock is first set by the frame's
    // start.
    auto groups = static_cast<std::size_t>(
        std::clamp(timed_enough / (d_frame.clock_spread * group), fewest_groups, 1e6));
    for (int round = 0; round < most_rounds; ++round, groups *= 4) {
        const double step = retime(received, known, groups);
        received = plain();
        if (step < timed_enough && groups >= d_delays.size()) {
            break;
        }
    }
    const auto beats = self_beats(d_samples, d_first, 2 * (d_outputs + downconverter::reach));
    const std::array<symbols, 2> sampled = { sample(d_mixer.run(beats[0], d_outputs)),
                                             sample(d_mixer.run(beats[1], d_outputs)) };
    // The tracker follows some of each error, which hides it from the first fit.
    if (equalise(received, known, sampled) > slight_error) {
        equalise(received, known, sampled);
    }
    return received;
}

} // namespace gr::loam::link::heterodyne
