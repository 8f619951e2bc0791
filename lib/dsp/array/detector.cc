// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/random.h>

#include "dsp/array/kernels.h"
#include "dsp/batches.h"
#include "dsp/cholesky.h"
#include "dsp/numbers.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>
#include <numeric>

namespace gr::loam::dsp {

namespace {

using array::model;
using array::rivals;
using complex = std::complex<double>;

constexpr double small_search = 4096;       // combinations of points
constexpr double most_amplitudes = 1 << 25; // in the exhaustive search's table: 128 MB

/// A point is origin + re * axes[0] + im * axes[1], in coordinates re and im.
struct frame {
    complex origin = 0;
    std::array<complex, 2> axes;
    bool is_line = false; ///< the points have no spread along axes[1]
};

/// The frame in which the points' coordinates are uncorrelated, of mean 0 and variance 1.
frame principal_frame(const complex_vector& points)
{
    const auto order = static_cast<double>(points.size());
    const complex mean = std::accumulate(points.begin(), points.end(), complex()) / order;
    double variance = 0;
    complex skew = 0;
    for (const complex point : points) {
        variance += std::norm(point - mean) / order;
        skew += square(point - mean) / order;
    }
    require(variance >= 1e-30, "points must differ, by 1e-15 or more");
    const complex along = std::polar(1.0, std::arg(skew) / 2);
    const double least = 1e-12 * variance;
    const double across = std::max((variance - std::abs(skew)) / 2, least);
    return { mean,
             { along * std::sqrt(variance - across), along * complex(0, std::sqrt(across)) },
             across == least };
}

/// The plane itself, in units of the points' RMS: the baselines know no more of them.
frame plain_frame(const frame& principal)
{
    const auto& [origin, axes, is_line] = principal;
    const double rms = std::sqrt(std::norm(origin) + std::norm(axes[0]) + std::norm(axes[1]));
    return { 0, { rms, complex(0, rms) }, false };
}

/// Fills in the live cells, the points and the columns.
void lay_out(model& known, const array_csi& channel, const complex_vector& points, const frame& in)
{
    double reach = 0;
    for (const complex point : points) {
        const complex offset = point - in.origin;
        known.points.emplace_back((offset / in.axes[0]).real(), (offset / in.axes[1]).real());
        reach = std::max(reach, std::abs(point));
    }
    known.padded_points = known.points;
    known.padded_points.resize(whole_batches(points.size()), known.points[0]);
    double largest = 0;
    for (std::size_t cell = 0; cell < known.cells; ++cell) {
        double gain = 0;
        for (std::size_t user = 0; user < known.users; ++user) {
            gain += std::sqrt(std::norm(channel.h[cell * known.users + user]));
        }
        if (gain > 0) {
            known.live.push_back(cell);
            largest = std::max(largest, gain * reach + std::abs(channel.b[cell]));
        }
    }
    require(!known.live.empty(), "h is 0 at every cell, so no cell hears a user");
    const double scale = 1 / std::max({ std::sqrt(channel.noise_power), 1e-7 * largest, 1e-30 });
    known.to_noise_units = static_cast<float>(scale);
    known.padded = whole_batches(known.live.size());
    known.columns.resize(2 * (known.unknowns() + 2) * known.padded);
    for (std::size_t i = 0; i < known.live.size(); ++i) {
        const auto set = [&](std::size_t column, complex value) {
            known.columns[2 * column * known.padded + i] = static_cast<float>(scale * value.real());
            known.columns[(2 * column + 1) * known.padded + i] =
                static_cast<float>(scale * value.imag());
        };
        complex lo = channel.b[known.live[i]];
        for (std::size_t user = 0; user < known.users; ++user) {
            const complex h = channel.h[known.live[i] * known.users + user];
            set(2 * user, h * in.axes[0]);
            set(2 * user + 1, h * in.axes[1]);
            lo += h * in.origin;
        }
        set(known.unknowns(), lo);
        set(known.unknowns() + 1, lo * complex(0, 1));
    }
}

complex entry(const model& known, std::size_t column, std::size_t cell)
{
    return { known.column(column)[cell], known.column(column)[known.padded + cell] };
}

/// How many of every `step`-th coordinate the amplitudes fix, about a random place.
std::size_t resolved_at(const model& known, std::size_t step, std::uint64_t seed)
{
    const std::size_t size = known.unknowns() / step;
    std::vector<double> at(size);
    for (std::size_t i = 0; i < size; ++i) {
        at[i] = 2 * uniform(philox(seed, random_stream::array, i)[0], 0) - 1;
    }
    array::triangle<> gram{};
    std::vector<double> slopes(size);
    for (std::size_t cell = 0; cell < known.live.size(); ++cell) {
        complex field = entry(known, known.unknowns(), cell);
        for (std::size_t i = 0; i < size; ++i) {
            field += at[i] * entry(known, i * step, cell);
        }
        const complex radial = std::conj(field) / std::sqrt(std::norm(field) + 1e-200);
        for (std::size_t i = 0; i < size; ++i) {
            slopes[i] = (radial * entry(known, i * step, cell)).real();
            for (std::size_t j = 0; j <= i; ++j) {
                gram[i][j] += slopes[i] * slopes[j];
            }
        }
    }
    auto factors = gram;
    cholesky::factor(factors, size, 1e-10);
    std::size_t rank = 0;
    for (std::size_t i = 0; i < size; ++i) {
        rank += 1 / factors[i][i] > 2 * (1e-10 * gram[i][i] + 1e-30) ? 1 : 0; // above the floor
    }
    return std::min(rank, known.live.size());
}

std::string find_shortfall(const model& known, bool is_line)
{
    const std::size_t step = is_line ? 2 : 1;
    const std::size_t size = known.unknowns() / step;
    std::size_t rank = 0;
    // With no cell to spare, one place in 100,000 is singular by chance.
    for (std::uint64_t seed = 0; seed < 4 && rank < size; ++seed) {
        rank = std::max(rank, resolved_at(known, step, seed));
    }
    if (rank == size) {
        return "";
    }
    std::ostringstream text;
    text << "too few independent cells to separate " << known.users << " user(s): they send "
         << size << " real numbers at a time, and the " << known.live.size()
         << " live cell(s) resolve " << rank
         << ". Use more cells or fewer users, give each user gains of its own, and keep the LO on";
    return text.str();
}

/// The first user's point changes fastest.
void list_amplitudes(model& known, std::size_t combinations)
{
    const std::size_t cells = known.live.size();
    known.amplitudes.resize(combinations * cells);
    std::vector<float> field(2 * known.padded);
    for (std::size_t index = 0; index < combinations; ++index) {
        array::choice symbols{};
        for (std::size_t user = 0, rest = index; rest > 0; rest /= known.points.size()) {
            symbols[user++] = rest % known.points.size();
        }
        const array::coordinates at = known.place(symbols);
        std::fill(field.begin(), field.end(), 0.0F);
        for (std::size_t j = 0; j <= known.unknowns(); ++j) {
            std::transform(
                field.begin(), field.end(), known.column(j), field.begin(),
                [weight = at[j]](float sum, float value) { return sum + weight * value; });
        }
        for (std::size_t cell = 0; cell < cells; ++cell) {
            known.amplitudes[index * cells + cell] =
                std::sqrt(square(field[cell]) + square(field[known.padded + cell]));
        }
    }
}

/// The real inner product of two columns.
double overlap(const model& known, std::size_t one, std::size_t other)
{
    return std::inner_product(known.column(one), known.column(one) + 2 * known.padded,
                              known.column(other), 0.0);
}

/**
 * Many cells under a strong LO make the amplitudes nearly linear, with a single minimum.
 *
 * With fewer there are others, but their misfit gives them away if the noise is low. By Chernoff's
 * bound, an unrelated combination fits as well as the true one with a chance of (1 + SNR/2)^(-1/2)
 * for each cell. Given five cells a user whose LO has twice the signal's power, rivals that fit
 * well cause at most some 6 % of the errors at any SNR, which is not worth twenty times the work.
 */
rivals rival_minima(const model& known)
{
    double signal = 0;
    double chance = 1;
    for (std::size_t cell = 0; cell < known.live.size(); ++cell) {
        double snr = 0;
        for (std::size_t i = 0; i < known.unknowns(); ++i) {
            snr += std::norm(entry(known, i, cell));
        }
        signal += snr;
        chance /= std::sqrt(1 + snr / 2);
    }
    if (overlap(known, known.unknowns(), known.unknowns()) < signal / 2) {
        return rivals::close;
    }
    if (known.live.size() >= 8 * known.users) {
        return rivals::none;
    }
    const double strong = 2 * signal / static_cast<double>(known.live.size());
    std::size_t linear = 0;
    for (std::size_t cell = 0; cell < known.live.size(); ++cell) {
        linear += std::norm(entry(known, known.unknowns(), cell)) >= strong ? 1 : 0;
    }
    const double combinations = std::pow(known.points.size(), known.users);
    return linear >= 5 * known.users || combinations * chance < 1e-6 ? rivals::poor : rivals::close;
}

void factor_gram(model& known)
{
    for (std::size_t row = 0; row < known.unknowns(); ++row) {
        for (std::size_t i = 0; i <= row; ++i) {
            known.gram[row][i] = overlap(known, row, i) * (i == row ? 1 + 1e-6 : 1);
        }
    }
    cholesky::factor(known.gram, known.unknowns(), 1e-7);
}

bool is_baseline(array_method method)
{
    return method == array_method::biased_gs || method == array_method::em_gs;
}

void run(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
         std::size_t count)
{
    if (known.method == array_method::exhaustive) {
        array::try_all(known, samples, symbols, llrs, count);
    } else if (known.method == array_method::search) {
        array::search(known, samples, symbols, llrs, count);
    } else {
        array::observation row(known);
        for (std::size_t i = 0; i < count; ++i) {
            row.read(known, samples + i * known.cells);
            const array::choice found = array::gerchberg_saxton(known, row);
            std::copy_n(found.begin(), known.users, symbols + i * known.users);
        }
    }
}

} // namespace

array_method parse_array_method(const std::string& name)
{
    constexpr std::array names = { "ml", "exhaustive", "search", "biased-gs", "em-gs" };
    const auto index = std::find(names.begin(), names.end(), name) - names.begin();
    require(index < std::ptrdiff_t(names.size()), "method must be 'ml', 'exhaustive', 'search', ",
            "'biased-gs' or 'em-gs'; got '", name, "'");
    return static_cast<array_method>(index);
}

array_detector::array_detector(const array_csi& channel, const complex_vector& points,
                               array_method method)
{
    check(channel);
    require(points.size() >= 2 && points.size() <= max_order,
            "there must be 2 to 256 points, one for each symbol; got ", points.size());
    for (const complex point : points) {
        require(std::abs(point) <= max_magnitude, "points must be finite, with magnitudes of ",
                "at most 1e15; got ", point);
    }
    const auto known = std::make_shared<model>();
    known->cells = channel.cells();
    known->users = channel.users();
    const double combinations = std::pow(points.size(), known->users);
    if (method == array_method::ml) {
        method = combinations <= small_search ? array_method::exhaustive : array_method::search;
    }
    known->method = method;
    const frame principal = principal_frame(points);
    const frame chosen = is_baseline(method) ? plain_frame(principal) : principal;
    lay_out(*known, channel, points, chosen);
    known->shortfall = find_shortfall(*known, chosen.is_line);

    if (method == array_method::exhaustive) {
        require(combinations * static_cast<double>(known->live.size()) <= most_amplitudes,
                combinations, " combinations of points at ", known->live.size(), " cells are too ",
                "many for the method 'exhaustive', where their product may be 2^25: use 'ml'");
        list_amplitudes(*known, static_cast<std::size_t>(combinations));
    } else {
        require(known->shortfall.empty(), known->shortfall);
        if (is_baseline(method)) {
            factor_gram(*known);
        } else {
            known->minima = rival_minima(*known);
        }
    }
    d_model = known;
}

void array_detector::detect(const float* samples, std::uint8_t* symbols, std::size_t count) const
{
    run(*d_model, samples, symbols, nullptr, count);
}

void array_detector::soft_detect(const float* samples, float* llrs, std::size_t count) const
{
    bits();
    run(*d_model, samples, nullptr, llrs, count);
}

int array_detector::bits() const
{
    require(!is_baseline(d_model->method), "biased GS and EM-GS give no LLRs: use the method 'ml'");
    return bits_per_symbol(static_cast<int>(d_model->points.size()));
}

const std::string& array_detector::shortfall() const { return d_model->shortfall; }

} // namespace gr::loam::dsp
