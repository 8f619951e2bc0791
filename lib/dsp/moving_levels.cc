// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/moving_levels.h"

#include <algorithm>
#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/moving_levels.cc"
#include <hwy/foreach_target.h>

#include "dsp/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::loam::dsp::HWY_NAMESPACE {

/// 2^x for x from -100 to 0, within 2e-4 of its size.
HWY_INLINE floats power_of_two(floats x)
{
    const ints whole = hn::NearestInt(x);
    const floats part = polynomial(hn::Sub(x, hn::ConvertTo(df, whole)), 0.99992807F, 0.69326099F,
                                   0.24261112F, 0.05517166F);
    return hn::BitCast(df, hn::Add(hn::BitCast(di, part), hn::ShiftLeft<23>(whole)));
}

void moving_llrs_lanes(const moving_values& given, float* llrs)
{
    const std::size_t bits = hwy::Num0BitsBelowLS1Bit_Nonzero32(given.order);
    const floats lowest = splat(-100.0F); // which a NaN also becomes
    for (std::size_t first = 0; first < given.count; first += lanes) {
        const floats values = hn::LoadU(df, given.values + first);
        // From squared errors to bits.
        const floats scale = hn::Mul(hn::LoadU(df, given.precisions + first), splat(0.72134752F));
        const floats times = hn::Iota(df, static_cast<float>(first));
        const auto error_from = [&](int rank) HWY_ATTR {
            return hn::NegMulAdd(times, splat(given.steps[rank]),
                                 hn::Sub(values, splat(given.levels[rank])));
        };
        floats least = hn::Abs(error_from(0));
        for (int rank = 1; rank < given.order; ++rank) {
            least = hn::Min(least, hn::Abs(error_from(rank)));
        }
        std::array<std::array<floats, 2>, 8> sums;
        std::array<floats, 8> halves;
        std::fill_n(sums.begin(), bits, std::array{ splat(1e-10F), splat(1e-10F) });
        for (int rank = 0; rank < given.order; ++rank) { // the likeliest has odds of 1
            const floats error = error_from(rank);
            const floats exponent =
                hn::Mul(hn::Mul(hn::Sub(least, error), hn::Add(least, error)), scale);
            floats odds = power_of_two(hn::IfThenElse(hn::Gt(exponent, lowest), exponent, lowest));
            // A label's bit is the same for 2^bit ranks, so they are summed in pairs, and so on up.
            for (std::size_t bit = 0; bit < bits; ++bit) {
                floats& sum = sums[bit][(rank ^ rank >> 1) >> bit & 1];
                sum = hn::Add(sum, odds);
                if ((rank >> bit & 1) == 0) {
                    halves[bit] = odds;
                    break;
                }
                odds = hn::Add(odds, halves[bit]);
            }
        }
        const std::size_t filled = HWY_MIN(lanes, given.count - first);
        for (std::size_t bit = 0; bit < bits; ++bit) {
            const floats llr = natural_log(hn::Div(sums[bit][1], sums[bit][0]));
            HWY_ALIGN float row[lanes];
            hn::Store(hn::Min(hn::Max(llr, splat(-23.0F)), splat(23.0F)), df, row);
            for (std::size_t i = 0; i < filled; ++i) {
                llrs[(first + i + 1) * bits - 1 - bit] = row[i];
            }
        }
    }
}

} // namespace gr::loam::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::loam::dsp {

HWY_EXPORT(moving_llrs_lanes);

void moving_llrs(const moving_values& given, float* llrs)
{
    HWY_DYNAMIC_DISPATCH(moving_llrs_lanes)(given, llrs);
}

} // namespace gr::loam::dsp
#endif
