// SPDX-License-Identifier: GPL-3.0-or-later
// The kernels on each SIMD target against plain references, for machines that pytest cannot reach.
#include <gnuradio/loam/dsp/emulator.h>
#include <gnuradio/loam/dsp/error_count.h>
#include <gnuradio/loam/dsp/mapper.h>
#include <gnuradio/loam/dsp/random.h>
#include <gnuradio/loam/dsp/simd.h>
#include <gnuradio/loam/dsp/soft_detector.h>
#include <gnuradio/loam/dsp/vapor_cell.h>

#include <algorithm>
#include <bitset>
#include <cmath>
#include <cstdio>
#include <limits>

namespace {

using namespace gr::loam::dsp;
using doubles = std::vector<double>;
using bytes = std::vector<std::uint8_t>;

constexpr std::size_t count = 1031; // odd, and over two batches
constexpr csi channel{ { 0.8, 0.3 }, { 0.6, -0.1 }, 0.25 };

/// The Rice log-likelihood, less the terms that all amplitudes share.
doubles log_likelihoods(double z, const doubles& amplitudes, double noise_power)
{
    doubles result;
    for (const double r : amplitudes) {
        const double x = 2 * z * r / noise_power;
        const double log_i0e = x < 500 ? std::log(std::cyl_bessel_i(0.0, x)) - x
                                       : 1 / (8 * x) - std::log(2 * M_PI * x) / 2;
        result.push_back(log_i0e - (z - r) * (z - r) / noise_power);
    }
    return result;
}

double llr(const doubles& metrics, int bit, bool max_log)
{
    double best[2] = { -HUGE_VAL, -HUGE_VAL };
    double sums[2] = {};
    for (std::size_t s = 0; s < metrics.size(); ++s) {
        best[s >> bit & 1] = std::max(best[s >> bit & 1], metrics[s]);
    }
    for (std::size_t s = 0; s < metrics.size(); ++s) {
        sums[s >> bit & 1] += std::exp(metrics[s] - best[s >> bit & 1]);
    }
    return best[1] - best[0] + (max_log ? 0 : std::log(sums[1] / sums[0]));
}

/// Samples that cover every decision region unevenly, after one that spoils the alignment.
std::vector<float> samples_for(const doubles& amplitudes)
{
    const double top = 1.2 * *std::max_element(amplitudes.begin(), amplitudes.end());
    std::vector<float> samples(count + 1);
    for (std::size_t i = 0; i < samples.size(); ++i) {
        samples[i] = static_cast<float>(top * std::fmod(0.6180339887 * static_cast<double>(i), 1));
    }
    return samples;
}

/// The values of tests/reference.py, so that a seed gives the same noise on every processor.
bool noise_is_portable()
{
    return std::abs(unit_noise(1, 0) - std::complex(-0.021200478, -0.216804637)) < 1e-8 &&
           std::abs(unit_noise(1, (1ULL << 40) + 1) - std::complex(1.360110251, -0.475153380)) <
               1e-8;
}

bool emulator_matches()
{
    std::vector<std::complex<float>> points(count);
    for (std::size_t i = 0; i < count; ++i) {
        points[i] = unit_noise(2, i);
    }
    bool good = true;
    for (const std::uint64_t start : { 0ULL, 7ULL, (1ULL << 33) - 301 }) {
        std::vector<float> whole(count);
        emulate(channel, 9, start, points.data(), whole.data(), count);
        for (std::size_t i = 0; i < count; ++i) {
            const auto field = channel.h * std::complex<double>(points[i]) + channel.b;
            good &= std::abs(whole[i] - std::abs(field + 0.5 * unit_noise(9, start + i))) < 2e-5;
        }
        for (const std::size_t length : { 1, 15, 513 }) {
            std::vector<float> part(length);
            emulate(channel, 9, start + 3, &points[3], part.data(), length);
            good &= std::equal(part.begin(), part.end(), whole.begin() + 3);
        }
    }
    return good;
}

bool decisions_match()
{
    bool good = true;
    for (const int order : { 2, 3, 4, 7, 16, 33, 64, 256 }) {
        const constellation levels = design(order, channel);
        const double noise_power = std::pow(levels.min_distance / 2, 2);
        const auto samples = samples_for(levels.amplitudes);
        detector hard;
        hard.tune(levels.amplitudes, noise_power, decision_rule::ml);
        bytes symbols(count + 1);
        hard.detect(&samples[1], &symbols[1], count);
        for (std::size_t i = 1; i <= count; ++i) {
            const auto metrics = log_likelihoods(samples[i], levels.amplitudes, noise_power);
            good &=
                symbols[i] == std::max_element(metrics.begin(), metrics.end()) - metrics.begin();
        }
    }
    return good;
}

bool llrs_match(bool max_log)
{
    bool good = true;
    for (const int order : { 2, 4, 16, 64, 256 }) {
        const constellation levels = design(order, channel);
        const auto samples = samples_for(levels.amplitudes);
        const std::size_t length = order <= 16 ? count : 131; // emulation is slow
        for (const double gap : { 0.5, 5.0, 300.0 }) {        // in noise units, for each method
            const double noise_power = std::pow(levels.min_distance / gap, 2);
            soft_detector soft;
            soft.tune(levels.amplitudes, noise_power, { max_log });
            std::vector<float> llrs(length * soft.bits());
            soft.detect(&samples[1], llrs.data(), length);
            auto found = llrs.begin();
            for (std::size_t i = 1; i <= length; ++i) {
                const auto metrics = log_likelihoods(samples[i], levels.amplitudes, noise_power);
                for (int bit = soft.bits() - 1; bit >= 0; --bit) {
                    const double wanted = llr(metrics, bit, max_log);
                    good &= std::abs(*found++ - wanted) <= std::max(0.02, 0.01 * std::abs(wanted));
                }
            }
        }
    }
    return good;
}

/// Processors differ in what their minimum, maximum and conversions make of a NaN.
bool bad_samples_have_their_result()
{
    constexpr float inf = std::numeric_limits<float>::infinity();
    const std::vector<float> samples{ std::nanf(""), -inf, inf, -1, 0, 3e38F };
    const doubles amplitudes{ 0.1, 1, 3, 2 };
    detector hard;
    hard.tune(amplitudes, 0.01, decision_rule::ml);
    bytes symbols(samples.size());
    hard.detect(samples.data(), symbols.data(), samples.size());
    bool good = symbols == bytes{ 0, 0, 2, 0, 0, 2 };

    for (const double noise_power : { 0.01, 10.0 }) {
        for (const bool max_log : { false, true }) {
            soft_detector soft;
            soft.tune(amplitudes, noise_power, { max_log });
            float llrs[12];
            soft.detect(samples.data(), llrs, samples.size());
            good &=
                std::count(llrs, llrs + 6, 0.0F) == 6 && std::equal(llrs + 6, llrs + 8, llrs + 8);
            good &= std::isfinite(llrs[10]) && llrs[10] > 0 && llrs[11] < 0;
        }
    }
    const std::complex<float> points[3] = { 1, std::nanf(""), 1 };
    float out[3];
    emulate(channel, 0, 0, points, out, 3);
    return good && std::isfinite(out[0]) && std::isnan(out[1]) && std::isfinite(out[2]);
}

bool bytes_are_mapped_and_counted()
{
    const constellation levels = design(7, channel);
    bytes sent(count);
    bytes received(count);
    error_count expected;
    for (std::size_t i = 0; i < count; ++i) {
        sent[i] = i;
        received[i] = i * i;
        expected.symbol_errors += sent[i] != received[i] ? 1 : 0;
        expected.bit_errors += std::bitset<8>(sent[i] ^ received[i]).count();
    }
    const error_count found = count_errors(sent.data(), received.data(), count);
    bool good =
        found.symbol_errors == expected.symbol_errors && found.bit_errors == expected.bit_errors;

    mapper table;
    table.set_points(levels.points);
    std::vector<std::complex<float>> points(count);
    table.map(sent.data(), points.data(), count);
    for (std::size_t i = 0; i < count; ++i) {
        good &= points[i] == std::complex<float>(levels.points[sent[i] % 7]);
    }
    return good;
}

/// The cell's cubic pieces against one exact propagator for each sample.
bool cell_matches()
{
    const double sample_rate = 1e7;
    const atoms cell{ 5e6, 4e6, 1e5 };
    const std::size_t coherence = imaginary_part(1, 0);
    const double uncoupled = steady_state({ 5e6, 0, 1e5 }, 0)[coherence];
    vapor_cell streamed(sample_rate, cell);
    atomic_state state = steady_state(cell, 0);
    bool good = true;
    for (int i = 0; i < 40; ++i) {
        const std::complex<float> field = 2e6F * static_cast<float>(i / 5 % 4);
        float transmission = 0;
        streamed.process(&field, &transmission, 1);
        good &= std::abs(transmission - std::exp(-state[coherence] / uncoupled)) < 1e-5;

        const state_map step = propagator(cell, field.real(), 1 / sample_rate);
        atomic_state next{};
        for (std::size_t k = 0; k < state_size; ++k) {
            for (std::size_t row = 0; row < state_size; ++row) {
                next[row] += step[k][row] * state[k];
            }
        }
        state = next;
    }
    return good;
}

} // namespace

int main()
{
    int passed = 0;
    int failed = 0;
    for (const std::string& target : simd_targets()) {
        use_simd_target(target);
        const auto report = [&](const char* check, bool good) {
            std::printf("%-18s %-24s %s\n", target.c_str(), check, good ? "ok" : "FAILED");
            ++(good ? passed : failed);
        };
        report("dispatch", simd_target() == target);
        report("noise", noise_is_portable());
        report("emulator", emulator_matches());
        report("hard decisions", decisions_match());
        report("exact LLRs", llrs_match(false));
        report("max-log LLRs", llrs_match(true));
        report("bad samples", bad_samples_have_their_result());
        report("mapper and error count", bytes_are_mapped_and_counted());
        report("vapour cell", cell_matches());
    }
    std::printf("%d passed, %d failed\n", passed, failed);
    return failed == 0 ? 0 : 1;
}
