// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/array/kernels.h"

#include "dsp/cholesky.h"

#include <cmath>
#include <cstring>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/array/kernels.cc"
#include <hwy/foreach_target.h>

#include "dsp/likelihood-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::loam::dsp::HWY_NAMESPACE {
namespace {

using namespace array;

HWY_INLINE floats load(const float* values) { return hn::LoadU(df, values); }
HWY_INLINE float total(floats values) { return hn::GetLane(hn::SumOfLanes(df, values)); }

/// The product of the likelihoods of many cells.
class joint_likelihood
{
public:
    HWY_INLINE joint_likelihood() : d_value(splat(0), splat(1)), d_exponent(hn::Zero(di)) {}

    /// At most four times between calls of rescale().
    HWY_INLINE void multiply(floats z, floats r, floats seen)
    {
        const likelihood cell = rice_likelihood(z, hn::Mul(r, seen));
        d_value.distance = hn::Add(d_value.distance, cell.distance);
        d_value.weight = hn::Mul(d_value.weight, cell.weight);
    }

    HWY_INLINE void rescale()
    {
        const ints bits = hn::BitCast(di, d_value.weight);
        const ints one = hn::Set(di, 0x3f800000);
        d_exponent = hn::Add(d_exponent, hn::ShiftRight<23>(hn::Sub(bits, one)));
        d_value.weight = hn::BitCast(df, hn::OrAnd(one, bits, hn::Set(di, 0x7fffff)));
    }

    /// Less the logarithm.
    HWY_INLINE floats cost() const
    {
        return hn::NegMulAdd(hn::ConvertTo(df, d_exponent), splat(0.693147181F),
                             hn::Sub(d_value.distance, natural_log(d_value.weight)));
    }

private:
    likelihood d_value;
    ints d_exponent;
};

/// `inputs` has a vector of z and one of `seen` for each cell.
HWY_INLINE floats cost_in_lanes(const float* inputs, const float* amplitudes, std::size_t cells)
{
    joint_likelihood joint;
    for (std::size_t cell = 0; cell < cells; ++cell, inputs += 2 * lanes) {
        joint.multiply(load(inputs), splat(amplitudes[cell]), load(inputs + lanes));
        if (cell % 4 == 3) {
            joint.rescale();
        }
    }
    return joint.cost();
}

void decide_lanes(const model& known, const float* inputs, std::uint8_t* symbols, std::size_t count)
{
    const std::size_t cells = known.live.size();
    floats least = splat(HUGE_VALF);
    ints best = hn::Zero(di);
    std::int32_t index = 0;
    for (std::size_t first = 0; first < known.amplitudes.size(); first += cells) {
        const floats cost = cost_in_lanes(inputs, &known.amplitudes[first], cells);
        best = hn::IfThenElse(hn::RebindMask(di, hn::Lt(cost, least)), hn::Set(di, index++), best);
        least = hn::Min(least, cost);
    }
    HWY_ALIGN std::int32_t combinations[lanes];
    hn::Store(best, di, combinations);
    const auto order = static_cast<std::int32_t>(known.points.size());
    for (std::size_t lane = 0; lane < count; ++lane) {
        for (std::size_t user = 0; user < known.users; ++user, combinations[lane] /= order) {
            *symbols++ = combinations[lane] % order;
        }
    }
}

/// `marginals` is room for a likelihood of each point of each user.
void weigh_lanes(const model& known, const float* inputs, float* marginals, float* llrs,
                 std::size_t count)
{
    const std::size_t cells = known.live.size();
    const std::size_t order = known.points.size();
    const std::size_t bits = std::ilogb(order);
    const auto marginal = [&](std::size_t user, std::size_t point) {
        return marginals + 2 * lanes * (user * order + point);
    };
    std::fill(marginals, marginal(known.users, 0), 1e30F);
    for (std::size_t index = 0; index * cells < known.amplitudes.size(); ++index) {
        const floats cost = cost_in_lanes(inputs, &known.amplitudes[index * cells], cells);
        for (std::size_t user = 0; user < known.users; ++user) {
            float* stored = marginal(user, (index >> (user * bits)) % order);
            const auto empty = hn::Eq(load(stored), splat(1e30F));
            const likelihood sum =
                sum_of({ load(stored), hn::IfThenZeroElse(empty, load(stored + lanes)) },
                       { cost, splat(1) });
            hn::StoreU(sum.distance, df, stored);
            hn::StoreU(sum.weight, df, stored + lanes);
        }
    }
    for (std::size_t i = 0; i < known.users * bits; ++i) {
        likelihood sides[2] = { { splat(1e30F), splat(0) }, { splat(1e30F), splat(0) } };
        for (std::size_t point = 0; point < order; ++point) {
            const float* stored = marginal(i / bits, point);
            likelihood& side = sides[(point >> (bits - 1 - i % bits)) & 1];
            side = sum_of(side, { load(stored), load(stored + lanes) });
        }
        HWY_ALIGN float ratios[lanes];
        hn::Store(hn::Sub(log_of(sides[1]), log_of(sides[0])), df, ratios);
        for (std::size_t lane = 0; lane < count; ++lane) {
            llrs[lane * known.users * bits + i] = ratios[lane];
        }
    }
}

/// The field at the cells from `first` on.
HWY_INLINE complexes field_at(const model& known, const coordinates& at, std::size_t first)
{
    complexes sums[2] = { { splat(0), splat(0) }, { splat(0), splat(0) } };
    for (std::size_t pair = 0; pair < known.unknowns() + 2; pair += 2) {
        for (std::size_t part = 0; part < 2; ++part) {
            const float* column = known.column(pair + part) + first;
            const floats weight = splat(at[pair + part]);
            sums[part].re = hn::MulAdd(weight, load(column), sums[part].re);
            sums[part].im = hn::MulAdd(weight, load(column + known.padded), sums[part].im);
        }
    }
    return { hn::Add(sums[0].re, sums[1].re), hn::Add(sums[0].im, sums[1].im) };
}

/// The inner products of `one` with the Count rows from `rows` on, all of `size` values.
template <std::size_t Count, class Result>
HWY_INLINE void inner_products(const float* one, const float* rows, std::size_t size, Result* out)
{
    floats sums[Count];
    for (floats& sum : sums) {
        sum = splat(0);
    }
    for (std::size_t i = 0; i < size; i += lanes) {
        for (std::size_t row = 0; row < Count; ++row) {
            sums[row] = hn::MulAdd(load(one + i), load(rows + row * size + i), sums[row]);
        }
    }
    for (std::size_t row = 0; row < Count; ++row) {
        out[row] = total(sums[row]);
    }
}

/// The compiler's own form of `floats`, which code outside Highway can compute with.
using pack = float __attribute__((vector_size(sizeof(float) * lanes)));

HWY_INLINE pack packed(floats values)
{
    pack result;
    hn::StoreU(values, df, reinterpret_cast<float*>(&result));
    return result;
}

/// With the slopes J and the residuals r: J'J, and in `products` J'r and then r'r.
HWY_INLINE void linearise(const model& known, const fits& all, std::size_t first, const pack* at,
                          triangle<pack>& normal, pack* products)
{
    constexpr std::size_t group = 4; // cells at a time, whose sums stay in registers
    const std::size_t size = known.unknowns();
    for (std::size_t i = 0; i < size; ++i) {
        std::fill_n(normal[i].begin(), i + 1, pack{});
    }
    std::fill_n(products, size + 1, pack{});
    for (std::size_t cell = 0; cell < known.live.size(); cell += group) {
        const float* const lo = known.column(size) + cell;
        pack re[group], im[group], residual[group], slopes[2 * max_users][group];
        for (std::size_t c = 0; c < group; ++c) {
            re[c] = pack{} + lo[c];
            im[c] = pack{} + lo[known.padded + c];
        }
        for (std::size_t i = 0; i < size; ++i) {
            for (std::size_t c = 0; c < group; ++c) {
                re[c] += at[i] * known.column(i)[cell + c];
                im[c] += at[i] * known.column(i)[known.padded + cell + c];
            }
        }
        for (std::size_t c = 0; c < group; ++c) {
            const pack power = re[c] * re[c] + im[c] * im[c] + 0.5F;
            const pack mean = packed(hn::Sqrt(load(reinterpret_cast<const float*>(&power))));
            const pack seen = packed(load(&all.seen[cell + c][first]));
            re[c] *= seen / mean;
            im[c] *= seen / mean;
            residual[c] = packed(load(&all.z[cell + c][first])) - seen * mean;
            products[size] += residual[c] * residual[c];
        }
        for (std::size_t i = 0; i < size; ++i) {
            const float* const column = known.column(i) + cell;
            pack own[group];
            for (std::size_t c = 0; c < group; ++c) {
                slopes[i][c] = own[c] = re[c] * column[c] + im[c] * column[known.padded + c];
                products[i] += own[c] * residual[c];
            }
            for (std::size_t j = 0; j <= i; ++j) {
                for (std::size_t c = 0; c < group; ++c) {
                    normal[i][j] += own[c] * slopes[j][c];
                }
            }
        }
    }
}

/// I1(t) / (t I0(t)), by Perron's continued fraction.
HWY_INLINE floats bessel_ratio_over(floats t)
{
    floats tail = splat(0);
    for (int term = 10; term > 0; --term) {
        const auto k = static_cast<float>(term);
        tail = hn::Div(hn::Mul(t, splat(2 * k + 1)),
                       hn::Sub(hn::MulAdd(t, splat(2), splat(k + 2)), tail));
    }
    return hn::Div(splat(1), hn::Sub(hn::Add(t, splat(2)), tail));
}

} // namespace

void try_all_in_lanes(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
                      std::size_t count)
{
    observation row(known);
    std::vector<float> inputs(2 * lanes * known.live.size());
    std::vector<float> marginals(llrs ? 2 * lanes * known.users * known.points.size() : 0);
    const std::size_t bits = std::ilogb(known.points.size());
    for (std::size_t done = 0; done < count; done += lanes) {
        const std::size_t size = std::min(lanes, count - done);
        for (std::size_t lane = 0; lane < size; ++lane) {
            row.read(known, samples + (done + lane) * known.cells);
            for (std::size_t cell = 0; cell < known.live.size(); ++cell) {
                inputs[2 * cell * lanes + lane] = row.z[cell];
                inputs[(2 * cell + 1) * lanes + lane] = row.seen[cell];
            }
        }
        if (llrs) {
            weigh_lanes(known, inputs.data(), marginals.data(), llrs + done * known.users * bits,
                        size);
        } else {
            decide_lanes(known, inputs.data(), symbols + done * known.users, size);
        }
    }
}

float cost_over_cells(const model& known, const observation& samples, const coordinates& at)
{
    joint_likelihood joint;
    for (std::size_t i = 0; i < known.live.size(); i += lanes) {
        joint.multiply(load(&samples.z[i]), hn::Sqrt(norm(field_at(known, at, i))),
                       load(&samples.seen[i]));
        joint.rescale();
    }
    return total(joint.cost());
}

void step_in_lanes(const model& known, fits& all, std::size_t count)
{
    const std::size_t size = known.unknowns();
    triangle<pack> normal;
    for (std::size_t first = 0; first < count; first += lanes) {
        pack at[2 * max_users];
        for (std::size_t i = 0; i < size; ++i) {
            at[i] = packed(load(&all.at[i][first]));
        }
        pack downhill[2 * max_users + 1];
        linearise(known, all, first, at, normal, downhill);
        const pack misfit = downhill[size];
        const pack mean = misfit / packed(hn::Max(load(&all.count[first]), splat(1)));
        const pack noise = mean > 1 ? mean : pack{} + 1;
        const pack pull = (noise - packed(load(&all.damped[first])) * (noise - 1)) / 2;
        pack change[2 * max_users];
        for (std::size_t i = 0; i < size; ++i) {
            normal[i][i] += noise / 2;
            change[i] = downhill[i] -= pull * at[i];
        }
        cholesky::factor(normal, size, 1e-6F);
        cholesky::solve(normal, size, change);

        const auto put = [first](fits::values& place, const pack& value) {
            std::memcpy(&place[first], &value, sizeof(value));
        };
        pack gain{};
        for (std::size_t i = size; i-- > 0;) {
            gain += change[i] * downhill[i];
            pack centre = at[i] += change[i];
            for (std::size_t j = i; j < size; ++j) {
                centre += j > i ? normal[j][i] * at[j] : pack{};
                put(all.factors[j][i], normal[j][i]);
            }
            put(all.at[i], at[i]);
            put(all.centres[i], centre);
        }
        put(all.misfit, misfit);
        put(all.noise, noise);
        put(all.gain, gain);
    }
}

void list_in_lanes(const model& known, const fits& all, std::size_t fit, float depth,
                   std::size_t width, std::vector<candidate>& beam, std::vector<candidate>& next)
{
    const auto factor = [&](std::size_t i, std::size_t j) { return all.factors[i][j][fit]; };
    const std::size_t order = known.points.size();
    const floats prior = splat(all.noise[fit] / 2);
    beam.assign(1, { 0, {} });
    for (std::size_t user = known.users; user-- > 0;) {
        const std::size_t re = 2 * user, im = re + 1;
        const floats weight_re = splat(1 / factor(re, re)), weight_im = splat(1 / factor(im, im));
        float least = HUGE_VALF;
        next.clear();
        for (const candidate& parent : beam) {
            float best_re = all.centres[re][fit], best_im = all.centres[im][fit];
            for (std::size_t known_user = user + 1; known_user < known.users; ++known_user) {
                const std::size_t i = 2 * known_user;
                const std::complex<float> x = known.points[parent.symbols[known_user]];
                best_re -= factor(i, re) * x.real() + factor(i + 1, re) * x.imag();
                best_im -= factor(i, im) * x.real() + factor(i + 1, im) * x.imag();
            }
            for (std::size_t first = 0; first < order; first += lanes) {
                const complexes x = HWY_NAMESPACE::load(&known.padded_points[first]);
                const floats off_re =
                    hn::MulAdd(splat(factor(im, re)), x.im, hn::Sub(x.re, splat(best_re)));
                const floats off_im = hn::Sub(x.im, splat(best_im));
                // The Gaussian prior stood in for this user's points, and now comes off.
                floats cost = hn::NegMulAdd(prior, norm(x), splat(parent.cost));
                cost = hn::MulAdd(hn::Mul(weight_re, off_re), off_re, cost);
                cost = hn::MulAdd(hn::Mul(weight_im, off_im), off_im, cost);
                least = std::min(least, hn::GetLane(hn::MinOfLanes(df, cost)));
                HWY_ALIGN float costs[lanes];
                hn::Store(cost, df, costs);
                std::uint8_t bytes[8] = {};
                hn::StoreMaskBits(
                    df, hn::And(hn::Le(cost, splat(least + depth)), hn::FirstN(df, order - first)),
                    bytes);
                for (unsigned bits = bytes[0] | bytes[1] << 8U; bits != 0; bits &= bits - 1) {
                    const std::size_t lane = hwy::Num0BitsBelowLS1Bit_Nonzero32(bits);
                    candidate& child = next.emplace_back(parent);
                    child.cost = costs[lane];
                    child.symbols[user] = first + lane;
                }
            }
        }
        const auto is_deep = [&](const candidate& child) { return child.cost > least + depth; };
        next.erase(std::remove_if(next.begin(), next.end(), is_deep), next.end());
        if (next.size() > width) {
            std::nth_element(next.begin(), next.begin() + std::ptrdiff_t(width), next.end());
            next.resize(width);
        }
        beam.swap(next);
    }
}

float correlate_cells(const model& known, observation& samples, const coordinates& at,
                      weighting weight, coordinates& products)
{
    float* weighted = samples.scratch.data();
    floats fit = splat(0);
    floats energy = splat(0);
    for (std::size_t i = 0; i < known.padded; i += lanes) {
        const complexes field = field_at(known, at, i);
        const floats z = load(&samples.z[i]);
        const floats seen = load(&samples.seen[i]);
        const floats r = hn::Max(hn::Sqrt(norm(field)), splat(1e-15F));
        fit = hn::MulAdd(z, r, fit);
        energy = hn::MulAdd(hn::Mul(seen, r), r, energy);
        floats gain = z;
        if (weight == weighting::biased_gs) {
            gain = hn::Sub(hn::Div(z, r), seen);
        } else if (weight == weighting::em_gs) {
            const floats twice = hn::Add(z, z);
            gain = hn::MulSub(hn::Mul(twice, z), bessel_ratio_over(hn::Mul(twice, r)), seen);
        }
        hn::StoreU(hn::Mul(gain, field.re), df, weighted + i);
        hn::StoreU(hn::Mul(gain, field.im), df, weighted + known.padded + i);
    }
    for (std::size_t j = 0; j < known.unknowns() + 2; j += 2) {
        inner_products<2>(weighted, known.column(j), 2 * known.padded, &products[j]);
    }
    return total(fit) / total(energy);
}

} // namespace gr::loam::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::loam::dsp {

HWY_EXPORT(try_all_in_lanes);
HWY_EXPORT(cost_over_cells);
HWY_EXPORT(step_in_lanes);
HWY_EXPORT(list_in_lanes);
HWY_EXPORT(correlate_cells);

void array::try_all(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
                    std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(try_all_in_lanes)(known, samples, symbols, llrs, count);
}

float array::cost_of(const model& known, const observation& samples, const coordinates& at)
{
    return HWY_DYNAMIC_DISPATCH(cost_over_cells)(known, samples, at);
}

void array::step(const model& known, fits& all, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(step_in_lanes)(known, all, count);
}

void array::list_plausible(const model& known, const fits& all, std::size_t fit, float depth,
                           std::size_t width, std::vector<candidate>& beam,
                           std::vector<candidate>& spare)
{
    HWY_DYNAMIC_DISPATCH(list_in_lanes)(known, all, fit, depth, width, beam, spare);
}

float array::correlate(const model& known, observation& samples, const coordinates& at,
                       weighting weight, coordinates& products)
{
    return HWY_DYNAMIC_DISPATCH(correlate_cells)(known, samples, at, weight, products);
}

} // namespace gr::loam::dsp
#endif
