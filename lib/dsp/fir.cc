// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fir.h"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fir.cc"
#include <hwy/foreach_target.h>

#include "dsp/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::loam::dsp::HWY_NAMESPACE {

// Each loop keeps two sums, so that one multiply-add need not wait for the last.

void fir_lanes(const float* in, const float* taps, std::size_t length, float* out,
               std::size_t count)
{
    for (std::size_t i = 0; i < count; i += 2 * lanes) {
        floats first = hn::Zero(df);
        floats second = first;
        for (std::size_t j = 0; j < length; ++j) {
            first = hn::MulAdd(splat(taps[j]), hn::LoadU(df, in + i + j), first);
            second = hn::MulAdd(splat(taps[j]), hn::LoadU(df, in + i + j + lanes), second);
        }
        hn::StoreU(first, df, out + i);
        hn::StoreU(second, df, out + i + lanes);
    }
}

void fir_by_two_lanes(const float* in, const float* taps, std::size_t length, float* out,
                      std::size_t count)
{
    for (std::size_t i = 0; i < count; i += lanes) {
        floats first = hn::Zero(df);
        floats second = first;
        for (std::size_t j = 0; j < length; j += 2) {
            floats even;
            floats odd;
            hn::LoadInterleaved2(df, in + 2 * i + j, even, odd);
            first = hn::MulAdd(splat(taps[j]), even, first);
            second = hn::MulAdd(splat(taps[j + 1]), odd, second);
        }
        hn::StoreU(hn::Add(first, second), df, out + i);
    }
}

float dot_lanes(const float* left, const float* right, std::size_t count)
{
    floats first = hn::Zero(df);
    floats second = first;
    std::size_t i = 0;
    for (; i + 2 * lanes <= count; i += 2 * lanes) {
        first = hn::MulAdd(hn::LoadU(df, left + i), hn::LoadU(df, right + i), first);
        second =
            hn::MulAdd(hn::LoadU(df, left + i + lanes), hn::LoadU(df, right + i + lanes), second);
    }
    float sum = hn::GetLane(hn::SumOfLanes(df, hn::Add(first, second)));
    for (; i < count; ++i) {
        sum += left[i] * right[i];
    }
    return sum;
}

void resample_lanes(const float* in, const filter_bank& bank, std::uint64_t position,
                    std::uint64_t step, float* out, std::size_t count)
{
    // Most of the time goes on summing across lanes, which narrow vectors do sooner.
    const hn::CappedTag<float, 8> narrow;
    const filter_bank local = bank;
    for (std::size_t i = 0; i < count; ++i, position += step) {
        const float* window = in + (position >> 32);
        const float* taps =
            local.taps + ((position & 0xffffffff) >> (32 - local.phase_bits)) * local.length;
        auto sum = hn::Zero(narrow);
        for (std::size_t j = 0; j < local.length; j += batch) {
            for (std::size_t k = j; k < j + batch; k += hn::Lanes(narrow)) {
                sum = hn::MulAdd(hn::LoadU(narrow, taps + k), hn::LoadU(narrow, window + k), sum);
            }
        }
        out[i] = hn::GetLane(hn::SumOfLanes(narrow, sum));
    }
}

} // namespace gr::loam::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::loam::dsp {

HWY_EXPORT(fir_lanes);
HWY_EXPORT(fir_by_two_lanes);
HWY_EXPORT(dot_lanes);
HWY_EXPORT(resample_lanes);

void fir(const float* in, const float* taps, std::size_t length, float* out, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(fir_lanes)(in, taps, length, out, count);
}

void fir_by_two(const float* in, const float* taps, std::size_t length, float* out,
                std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(fir_by_two_lanes)(in, taps, length, out, count);
}

float dot(const float* left, const float* right, std::size_t count)
{
    return HWY_DYNAMIC_DISPATCH(dot_lanes)(left, right, count);
}

void resample(const float* in, const filter_bank& bank, std::uint64_t position, std::uint64_t step,
              float* out, std::size_t count)
{
    HWY_DYNAMIC_DISPATCH(resample_lanes)(in, bank, position, step, out, count);
}

} // namespace gr::loam::dsp
#endif
