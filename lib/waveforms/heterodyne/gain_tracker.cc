// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/heterodyne/gain_tracker.h"

#include "dsp/numbers.h"
#include "waveforms/smoother.h"

#include <numeric>

namespace gr::loam::link::heterodyne {

namespace {

using dsp::square;

constexpr double symbol_power = 2;         // I and Q each have 1
constexpr double least_noise_share = 1e-6; // of the signal's power
constexpr double least_size = 0.01;        // of the RMS gain, so that nothing is divided by 0
constexpr double first_slope =
    0.03; // RMS, of the gain in a group: fading at 1.5e-4 of the symbol rate
constexpr std::size_t steady_groups = 48; // about the delay of a loop that LOAM could use

/// The mean turn from one value to the next.
template <class Values>
double mean_turn(const Values& values)
{
    std::complex<double> sum = 0;
    for (std::size_t i = 1; i < values.size(); ++i) {
        sum += times(values[i], std::conj(values[i - 1]));
    }
    return std::arg(sum);
}

noisy_track track_of(const std::vector<double>& noises, double power)
{
    noisy_track track{ {}, std::vector<double>(noises.size()), noises };
    track.start.level_variance = 100 * power;
    track.start.slope_variance = square(first_slope) * power;
    return track;
}

} // namespace

gain_tracker::gain_tracker(const symbols& received, const symbols& known) : d_gains(received.size())
{
    const std::size_t groups = group_of(received.size() - 1) + 1;
    nodes measured(groups);
    std::vector<double> noises(groups); // at first, the energy that is known in each group
    double scatter = 0;
    double spare = 0; // symbols, past the one that each measurement uses up
    for (std::size_t index = 0; index < groups; ++index) {
        double energy = 0;
        for (std::size_t i = first_of(index); i < std::min(first_of(index + 1), known.size());
             ++i) {
            if (known[i].real() != 0) {
                measured[index] += times<double>(received[i], std::conj(known[i]));
                energy += std::norm(std::complex<double>(received[i]));
                noises[index] += symbol_power;
            }
        }
        scatter += energy - std::norm(measured[index]) / noises[index];
        spare += noises[index] / symbol_power - 1;
        measured[index] /= noises[index];
        d_power += std::norm(measured[index]) / static_cast<double>(groups);
    }
    d_power += 1e-60;
    d_noise = std::max(scatter / spare, least_noise_share * d_power);
    for (double& noise : noises) {
        noise = d_noise / (2 * noise);
    }

    // The size gets a smoother of its own: an oscillator's noise moves only the phase.
    find_phases(measured, noises);
    noisy_track sizes = track_of(noises, d_power);
    for (std::size_t index = 0; index < groups; ++index) {
        sizes.values[index] = times(measured[index], std::conj(d_phases[index])).real();
    }
    smooth_track smoothed = smooth(sizes);
    d_sizes = std::move(smoothed.values);
    d_size_error = smoothed.error;
    for (double& size : d_sizes) {
        size = std::max(size, least_size * std::sqrt(d_power));
    }
    d_power = std::inner_product(d_sizes.begin(), d_sizes.end(), d_sizes.begin(), 0.0) /
              static_cast<double>(groups);
    d_error += symbol_power * d_size_error;
    interpolate();
}

void gain_tracker::find_phases(const nodes& measured, const std::vector<double>& noises)
{
    const auto step = std::polar(1.0, mean_turn(measured));
    nodes rotations(measured.size() + 1, 1.0);
    noisy_track real = track_of(noises, d_power);
    noisy_track imag = real;
    for (std::size_t i = 0; i < measured.size(); ++i) {
        const auto still = times(measured[i], std::conj(rotations[i]));
        real.values[i] = still.real();
        imag.values[i] = still.imag();
        rotations[i + 1] = times(rotations[i], step);
    }
    const smooth_track along = smooth(real);
    const smooth_track across = smooth(imag);
    d_phases.resize(measured.size());
    for (std::size_t i = 0; i < measured.size(); ++i) {
        const auto value = times({ along.values[i], across.values[i] }, rotations[i]);
        d_phases[i] = value / std::sqrt(std::norm(value) + 1e-300);
    }
    d_error = symbol_power * ((along.error + across.error) / 2 + d_size_error);
}

void gain_tracker::use_decisions(const symbols& received, const symbols& known,
                                 const soft_table& table)
{
    // A decision is worth this share of a pilot: almost 1 if it is safe, and little if not.
    const double worth = std::min(
        table.offset_information() * total_noise() / (2 * d_power * table.noise_share()), 1.0);
    nodes measured;
    std::vector<double> noises;
    for (std::size_t index = 0; index < d_phases.size(); ++index) {
        double pull = 0;
        double energy = 0;
        for (std::size_t i = first_of(index); i < std::min(first_of(index + 1), known.size());
             ++i) {
            const complex value = times(received[i], std::conj(d_gains[i])) / std::norm(d_gains[i]);
            const bool is_known = known[i].real() != 0;
            const complex sent =
                is_known ? known[i]
                         : complex(table.expected(value.real()), table.expected(value.imag()));
            pull += times(value, std::conj(sent)).imag();
            energy += symbol_power * (is_known ? 1 : worth);
        }
        measured.push_back(d_sizes[index] * times(d_phases[index], { 1, pull / energy }));
        noises.push_back(d_noise / (2 * energy));
    }
    find_phases(measured, noises);
    interpolate();
}

void gain_tracker::interpolate()
{
    for (std::size_t index = 0; index < d_phases.size(); ++index) {
        const std::size_t next = std::min(index + 1, d_phases.size() - 1);
        const complex from(d_phases[index] * d_sizes[index]);
        const complex step = (complex(d_phases[next] * d_sizes[next]) - from) / float{ group };
        for (std::size_t i = 0; i < group && index * group + i < d_gains.size(); ++i) {
            d_gains[index * group + i] = from + step * static_cast<float>(i);
        }
    }
}

double gain_tracker::turn() const { return mean_turn(d_phases) / group; }

double gain_tracker::unsteadiness() const
{
    const std::size_t lag = std::min(steady_groups, d_phases.size() / 3);
    double sum = 0;
    double count = 0;
    for (std::size_t i = lag; i + lag < d_phases.size(); i += 4, ++count) {
        sum += square(
            std::arg(d_phases[i - lag] * d_phases[i + lag] * std::conj(square(d_phases[i]))));
    }
    return std::sqrt(sum / count);
}

} // namespace gr::loam::link::heterodyne
