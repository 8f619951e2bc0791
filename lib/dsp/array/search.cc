// SPDX-License-Identifier: GPL-3.0-or-later
/*
 * Near-ML detection where there are too many combinations of points to try.
 *
 * Gauss-Newton steps fit continuous coordinates, under a Gaussian prior of the points' variance.
 * The last step leaves a linear model, in which a beam search takes the users one by one and keeps
 * the plausible combinations. Their exact Rice likelihoods decide. Where the fit may be a local
 * minimum, the model is linearised about the winner until that wins again, and it all starts anew.
 *
 * The steps of a batch of symbol times are taken together, whatever stage each has reached.
 */
#include <gnuradio/loam/dsp/random.h>

#include "dsp/array/kernels.h"

#include <algorithm>
#include <cmath>
#include <utility>

namespace gr::loam::dsp::array {

namespace {

// `./run bench arrays search` fitted the constants here, against exhaustive search.
struct beam_size {
    float depth;       ///< in nats below the best
    std::size_t width; ///< in combinations
};
constexpr beam_size hard_beam{ 7, 32 };
constexpr beam_size soft_beam{ 14, 128 };
constexpr int most_steps = 12;
constexpr int most_starts = 32;

/// Works through one symbol time after another, in one lane of the fits.
class searcher
{
public:
    searcher(const model& known, fits& all, std::size_t lane, bool soft)
        : d_known(known),
          d_fits(all),
          d_lane(lane),
          d_samples(known),
          d_size(soft ? soft_beam : hard_beam),
          d_least(soft ? known.users * known.points.size() : 0)
    {
    }

    void begin(const float* samples)
    {
        d_samples.read(d_known, samples);
        for (std::size_t cell = 0; cell < d_known.live.size(); ++cell) {
            d_fits.z[cell][d_lane] = d_samples.z[cell];
            d_fits.seen[cell][d_lane] = d_samples.seen[cell];
        }
        d_fits.count[d_lane] = static_cast<float>(d_samples.count);
        std::fill(d_least.begin(), d_least.end(), HUGE_VALF);
        d_best = {};
        d_starts = d_repeats = 0;
        const bool is_whole = static_cast<std::size_t>(d_samples.count) == d_known.live.size();
        d_minima = d_known.minima == rivals::poor && !is_whole ? rivals::close : d_known.minima;
        d_is_wary = d_minima == rivals::close;
        start_at({});
    }

    /// Takes up the result of a step, and returns whether the search needs another.
    bool advance() { return d_samples.count > 0 && (descend() || start_again()); }

    const choice& best() const { return d_best.symbols; }

    /// Max-log, over all that was weighed and every change of one user's point in best().
    void find_llrs(float* llrs)
    {
        const std::size_t order = d_known.points.size();
        for (std::size_t user = 0; user < d_known.users; ++user) {
            choice changed = best();
            for (std::size_t point = 0; point < order; ++point) {
                changed[user] = point;
                weigh(changed);
            }
        }
        for (std::size_t user = 0; user < d_known.users; ++user) {
            for (std::size_t bit = order / 2; bit > 0; bit /= 2) {
                std::array<float, 2> least = { HUGE_VALF, HUGE_VALF };
                for (std::size_t point = 0; point < order; ++point) {
                    float& side = least[(point & bit) != 0 ? 1 : 0];
                    side = std::min(side, d_least[user * order + point]);
                }
                *llrs++ = least[0] - least[1];
            }
        }
    }

private:
    void aim(const coordinates& at, bool damped)
    {
        for (std::size_t i = 0; i < d_known.unknowns(); ++i) {
            d_fits.at[i][d_lane] = at[i];
        }
        d_fits.damped[d_lane] = damped ? 1 : 0;
    }

    void start_at(const coordinates& at)
    {
        aim(at, true);
        d_found = {};
        d_steps = 0;
        ++d_starts;
    }

    /// Returns false once d_found is where this start ends, with its misfit in d_misfit.
    bool descend()
    {
        d_misfit = d_fits.misfit[d_lane];
        const bool is_fitting = std::isinf(d_found.cost);
        // Starts that settled fully would end alike, and then prove nothing by agreeing.
        const float settled = d_minima == rivals::close ? 0.2F : 0.005F;
        if (is_fitting && d_fits.gain[d_lane] >= settled * d_misfit && ++d_steps < most_steps) {
            return true;
        }
        if (!is_fitting && !d_is_wary && excess_misfit() < 1.5) {
            return false;
        }
        const candidate next = best_in_beam(d_found);
        if (!(next < d_found)) {
            return false;
        }
        d_found = next;
        aim(d_known.place(d_found.symbols), false);
        d_steps = is_fitting ? 0 : d_steps + 1;
        return d_steps < most_steps;
    }

    /// Returns false if enough starts have ended at the best fit to believe it.
    bool start_again()
    {
        if (d_starts > 1 && d_found.symbols == d_best.symbols) {
            --d_repeats;
        } else if (d_found < d_best) {
            d_best = d_found;
            const double excess = excess_misfit();
            if (d_minima == rivals::close) {
                d_repeats = excess < 0 ? 3 : excess < 3 ? 6 : most_starts;
            } else {
                d_is_wary = excess >= 4.5 && d_minima == rivals::poor;
                d_repeats = d_is_wary ? most_starts : excess < 3 ? 0 : 3;
            }
        }
        if (d_repeats == 0 || d_starts == most_starts) {
            return false;
        }
        start_at(d_starts < 4 ? turned(d_best.symbols, d_starts) : random_start(d_starts));
        return true;
    }

    /// In standard deviations. Each residual is Gaussian, of variance 1/2.
    double excess_misfit() const
    {
        const double mean = d_samples.count / 2.0;
        return (d_misfit - mean) / std::sqrt(mean);
    }

    /// Under a weak LO, a common turn of all the points hardly changes the amplitudes.
    coordinates turned(const choice& symbols, int quarters) const
    {
        coordinates at = d_known.place(symbols);
        for (; quarters > 0; --quarters) {
            for (std::size_t i = 0; i < d_known.unknowns(); i += 2) {
                at[i] = -std::exchange(at[i + 1], at[i]);
            }
        }
        return at;
    }

    /// Well outside the points, to reach the fits in which a user's field outweighs the LO.
    coordinates random_start(int start) const
    {
        coordinates at{};
        for (std::size_t i = 0; i < d_known.unknowns(); ++i) {
            const double share = uniform(philox(start, random_stream::array, i)[0], 0);
            at[i] = static_cast<float>(10 * share - 5);
        }
        return at;
    }

    /// By the exact cost, or `best` if none is better.
    candidate best_in_beam(candidate best)
    {
        // Where the amplitudes are far from linear, the model misjudges a combination by more.
        const float leeway = d_is_wary ? 3.0F : d_minima == rivals::poor ? 1.3F : 1.0F;
        const float depth = d_size.depth * d_fits.noise[d_lane] * leeway;
        list_plausible(d_known, d_fits, d_lane, depth, d_size.width, d_beam, d_spare);
        for (const candidate& leaf : d_beam) {
            if (leaf.symbols != best.symbols || std::isinf(best.cost)) {
                best = std::min(best, weigh(leaf.symbols));
            }
        }
        return best;
    }

    candidate weigh(const choice& symbols)
    {
        const float cost = cost_of(d_known, d_samples, d_known.place(symbols));
        for (std::size_t user = 0; user < d_known.users && !d_least.empty(); ++user) {
            float& least = d_least[user * d_known.points.size() + symbols[user]];
            least = std::min(least, cost);
        }
        return { cost, symbols };
    }

    const model& d_known;
    fits& d_fits;
    std::size_t d_lane;
    observation d_samples;
    beam_size d_size;
    std::vector<float> d_least; ///< for LLRs: by user and point, the least cost so far
    candidate d_best;           ///< of all starts
    rivals d_minima = rivals::none;
    bool d_is_wary = false; ///< the fit may be a rival minimum
    int d_starts = 0;
    int d_repeats = 0; ///< how many more starts must end at d_best
    candidate d_found; ///< from this start, once its continuous fit has settled
    int d_steps = 0;
    float d_misfit = 0;
    std::vector<candidate> d_beam;
    std::vector<candidate> d_spare;
};

} // namespace

void search(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
            std::size_t count)
{
    const auto all = std::make_unique<fits>();
    all->z = all->seen = std::vector<fits::values>(known.padded);
    std::vector<searcher> lanes;
    std::vector<std::size_t> times; // of each lane, and from `count` on it is idle
    for (std::size_t lane = 0; lane < std::min(count, batch); ++lane) {
        lanes.emplace_back(known, *all, lane, llrs != nullptr).begin(samples + lane * known.cells);
        times.push_back(lane);
    }
    const std::size_t bits = known.users * std::ilogb(known.points.size());
    for (std::size_t next = lanes.size(); next < count + lanes.size();) {
        step(known, *all, lanes.size());
        for (std::size_t lane = 0; lane < lanes.size(); ++lane) {
            std::size_t& time = times[lane];
            if (time >= count || lanes[lane].advance()) {
                continue;
            }
            if (llrs) {
                lanes[lane].find_llrs(llrs + time * bits);
            } else {
                std::copy_n(lanes[lane].best().begin(), known.users, symbols + time * known.users);
            }
            if (time = next++; time < count) {
                lanes[lane].begin(samples + time * known.cells);
            }
        }
    }
}

} // namespace gr::loam::dsp::array
