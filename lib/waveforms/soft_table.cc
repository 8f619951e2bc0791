// SPDX-License-Identifier: GPL-3.0-or-later
#include "waveforms/soft_table.h"

#include <gnuradio/loam/dsp/constellation.h>

#include "dsp/numbers.h"

#include <cmath>
#include <cstring>
#include <numeric>

namespace gr::loam::link {

namespace {

using dsp::square;

constexpr float bins_per_sigma = 4;  // rounding to them adds 0.02 dB to the noise
constexpr float reach = 7;           // in sigma. A level further off has under 1e-10 of the odds
constexpr float top_margin = 4;      // past it, less noise changes no decision
constexpr float least_odds = 1e-10F; // which bounds an LLR at 23
constexpr float outlier = 5;         // in sigma. No score is larger, so a click cannot steer

/// The entropy of a bit with that LLR, or the surprise of one that is 1 despite it.
struct bit_costs {
    static constexpr float per_unit = 16;
    static constexpr int centre = 24 * 16;

    bit_costs()
    {
        for (int i = 0; i <= 2 * centre; ++i) {
            const double odds = std::exp(static_cast<double>(i - centre) / per_unit);
            surprise[i] = static_cast<float>(std::log2(1 + 1 / odds));
            entropy[i] =
                static_cast<float>((odds * surprise[i] + std::log2(1 + odds)) / (1 + odds));
        }
    }

    /// For an LLR within 24.
    static int index(float llr) { return static_cast<int>(llr * per_unit + (centre + 0.5F)); }

    std::array<float, 2 * centre + 1> surprise{}, entropy{};
};

/// Levels that a damaged frame has made absurd can give a NaN.
float bounded(float llr) { return std::abs(llr) < 24 ? llr : 0; }

const bit_costs& costs()
{
    static const bit_costs table;
    return table;
}

} // namespace

soft_table::soft_table(const level_set& levels) : d_bits(dsp::bits_per_symbol(levels.order()))
{
    const auto [lowest, highest] =
        std::minmax_element(levels.levels().begin(), levels.levels().end());
    const float gap = std::max(*highest - *lowest, 1e-3F) / static_cast<float>(levels.order() - 1);
    const auto noise = static_cast<float>(levels.noise());
    d_noise_share = std::min(noise / square(gap / (2 * top_margin)), 1.0F);
    std::vector<float> noises = levels.noises();
    for (float& variance : noises) {
        variance /= static_cast<float>(d_noise_share);
    }

    const float sigma = std::sqrt(noise / static_cast<float>(d_noise_share));
    d_largest_score = outlier / sigma;
    d_lowest = *lowest - outlier * sigma;
    d_bins_per_unit = bins_per_sigma / sigma;
    d_last_bin = std::floor((*highest + outlier * sigma - d_lowest) * d_bins_per_unit);
    d_bins.resize(static_cast<std::size_t>(d_last_bin) + 1);
    d_chances.resize(d_bins.size());
    d_llrs.resize(d_bins.size() * d_bits);
    for (std::size_t index = 0; index < d_bins.size(); ++index) {
        fill(index, levels.levels(), noises);
    }
}

void soft_table::fill(std::size_t index, const std::vector<float>& levels,
                      const std::vector<float>& noises)
{
    const float value = d_lowest + (static_cast<float>(index) + 0.5F) / d_bins_per_unit;
    const auto order = static_cast<int>(levels.size());
    // The nearest level, and those about it that count. It moves on as the values rise.
    int nearest = index == 0 ? 0 : d_bins[index - 1].rank;
    while (nearest + 1 < order && 2 * value > levels[nearest] + levels[nearest + 1]) {
        ++nearest;
    }
    const auto exponent = [&](int rank) {
        return square(value - levels[rank]) / (2 * noises[rank]);
    };
    const float least = exponent(nearest);
    const auto counts = [&](int rank) {
        return rank >= 0 && rank < order && exponent(rank) < least + square(reach) / 2;
    };
    int first = nearest;
    while (counts(first - 1)) {
        --first;
    }

    std::array<std::array<float, 2>, 8> odds{};
    bin sums{ 0, 0, levels[nearest], static_cast<std::uint8_t>(nearest) };
    for (int rank = first; rank <= nearest || counts(rank); ++rank) {
        const float chance =
            std::exp(std::min(least - exponent(rank), 30.0F)) / std::sqrt(noises[rank]);
        sums.weight += chance / noises[rank];
        sums.pull += chance / noises[rank] * levels[rank];
        const unsigned symbol = dsp::symbol_of_rank(rank, order);
        for (std::size_t bit = 0; bit < d_bits; ++bit) {
            odds[bit][symbol >> (d_bits - 1 - bit) & 1U] += chance;
        }
    }
    const float total = odds[0][0] + odds[0][1];
    for (std::size_t bit = 0; bit < d_bits; ++bit) {
        d_llrs[index * d_bits + bit] = bounded(
            std::log((odds[bit][1] + least_odds * total) / (odds[bit][0] + least_odds * total)));
    }
    sums.weight /= total;
    sums.pull /= total;
    d_bins[index] = sums;

    const double chance =
        total * std::exp(-least) / (std::sqrt(2 * dsp::pi) * order * d_bins_per_unit);
    const double score = sums.weight * value - sums.pull;
    d_chances[index] = static_cast<float>(chance);
    d_offset_information += chance * square(score);
    d_gain_information += chance * square(value * score - 1);
}

std::vector<float> soft_table::llrs(const float* values, std::size_t count) const
{
    constexpr std::size_t most_bits = 8; // a copy of fixed size is one instruction
    std::vector<float> table = d_llrs;
    table.resize(table.size() + most_bits);
    std::vector<float> result(count * d_bits + most_bits);
    for (std::size_t i = 0; i < count; ++i) {
        std::memcpy(&result[i * d_bits], &table[bin_of(values[i]) * d_bits],
                    most_bits * sizeof(float));
    }
    result.resize(count * d_bits);
    return result;
}

void soft_table::score(const float* values, float* scores, std::size_t count) const
{
    for (std::size_t i = 0; i < count; ++i) {
        const bin& found = d_bins[bin_of(values[i])];
        scores[i] =
            std::clamp(found.weight * values[i] - found.pull, -d_largest_score, d_largest_score);
    }
}

double soft_table::decision_noise(const float* values, std::size_t count) const
{
    constexpr std::size_t enough = 4096; // for 0.1 dB
    const std::size_t step = std::max<std::size_t>(count / enough, 1);
    double squares = 0;
    double taken = 0;
    for (std::size_t i = 0; i < count; i += step) {
        squares += square(values[i] - d_bins[bin_of(values[i])].level);
        ++taken;
    }
    return std::isfinite(squares) ? squares / taken : 1e30;
}

double soft_table::information() const
{
    double lost = 0;
    for (std::size_t i = 0; i < d_llrs.size(); ++i) {
        lost += d_chances[i / d_bits] * costs().entropy[bit_costs::index(d_llrs[i])];
    }
    return static_cast<double>(d_bits) - lost;
}

double information(int order, int spacing, double noise)
{
    return soft_table(level_set(order, spacing, std::min(noise, 1e6))).information();
}

double information_in(const std::vector<float>& llrs, int bits, const bytes* sent)
{
    const bit_costs& table = costs();
    const std::size_t count = llrs.size() / bits;
    const float* llr = llrs.data();
    double lost = 0;
    for (std::size_t i = 0; sent && i < count; ++i) {
        float sum = 0;
        for (int bit = bits - 1; bit >= 0; --bit) {
            const int index = bit_costs::index(*llr++);
            sum += table.surprise[bit_costs::centre +
                                  (index - bit_costs::centre) * (2 * ((*sent)[i] >> bit & 1) - 1)];
        }
        lost += sum;
    }
    if (!sent) {
        lost = std::transform_reduce(
            llrs.begin(), llrs.end(), 0.0, std::plus<>(),
            [&](float value) -> double { return table.entropy[bit_costs::index(value)]; });
    }
    return bits - lost / static_cast<double>(count);
}

} // namespace gr::loam::link
