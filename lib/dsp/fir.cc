// SPDX-License-Identifier: GPL-3.0-or-later
#include "dsp/fir.h"

#include <array>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/fir.cc"
#include <hwy/foreach_target.h>

#include "dsp/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::loam::dsp::HWY_NAMESPACE {

// Each loop keeps several sums, so that one multiply-add need not wait for the last.
constexpr std::size_t many_sums = 6; // with their inputs, they fit 16 registers
constexpr std::size_t few_sums = lanes < 8 ? 4 : fir_slack / lanes;

/// Output i is the sum over p and j of taps[Phases j + p] inputs[p][i + j], for j up to `length`.
/// Unaligned loads cost more than the arithmetic, so taps that lie a vector apart share them.
template <std::size_t Sums, std::size_t Phases>
HWY_INLINE void filter_vectors(const std::array<const float*, Phases>& inputs, const float* taps,
                               std::size_t length, float* out, std::size_t first)
{
    floats sums[Sums];
    floats window[Sums];
    for (floats& sum : sums) {
        sum = hn::Zero(df);
    }
    for (std::size_t phase = 0; phase < Phases; ++phase) {
        const float* const in = inputs[phase] + first;
        for (std::size_t lane = 0; lane < lanes && lane < length; ++lane) {
            for (std::size_t k = 1; k < Sums; ++k) {
                window[k] = hn::LoadU(df, in + lane + (k - 1) * lanes);
            }
            for (std::size_t j = lane; j < length; j += lanes) {
                const floats tap = splat(taps[Phases * j + phase]);
                for (std::size_t k = 0; k < Sums; ++k) {
                    window[k] = k + 1 < Sums ? window[k + 1] : hn::LoadU(df, in + j + k * lanes);
                    sums[k] = hn::MulAdd(tap, window[k], sums[k]);
                }
            }
        }
    }
    for (std::size_t k = 0; k < Sums; ++k) {
        hn::StoreU(sums[k], df, out + first + k * lanes);
    }
}

/// Both widths add in the same order, so no output depends on how a stream is cut.
template <std::size_t Phases>
HWY_INLINE void filter_phases(const std::array<const float*, Phases>& inputs, const float* taps,
                              std::size_t length, float* out, std::size_t count)
{
    std::size_t i = 0;
    for (; i + (many_sums - few_sums) * lanes < count; i += many_sums * lanes) {
        filter_vectors<many_sums>(inputs, taps, length, out, i);
    }
    for (; i < count; i += few_sums * lanes) {
        filter_vectors<few_sums>(inputs, taps, length, out, i);
    }
}

void fir_lanes(const float* in, const float* taps, std::size_t length, float* out,
               std::size_t count)
{
    filter_phases<1>({ in }, taps, length, out, count);
}

void fir_by_two_lanes(const float* in, const float* taps, std::size_t length, float* out,
                      std::size_t count)
{
    constexpr std::size_t piece = 3 * many_sums * batch;
    constexpr std::size_t room = piece + max_halving_taps / 2 + fir_slack + lanes;
    HWY_ALIGN float even[room];
    HWY_ALIGN float odd[room];
    for (std::size_t done = 0; done < count; done += piece) {
        const std::size_t size = count - done < piece ? count - done : piece;
        std::size_t i = 0;
        for (; i < size + length / 2 - 1; i += lanes) {
            floats left;
            floats right;
            hn::LoadInterleaved2(df, in + 2 * (done + i), left, right);
            hn::Store(left, df, even + i);
            hn::Store(right, df, odd + i);
        }
        for (const std::size_t end = i + fir_slack; i < end; i += lanes) {
            hn::Store(hn::Zero(df), df, even + i);
            hn::Store(hn::Zero(df), df, odd + i);
        }
        filter_phases<2>({ even, odd }, taps, length / 2, out + done, size);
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
