// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/emulator.h>
#include <gnuradio/loam/dsp/random.h>

#include "dsp/random_constants.h"

#include <algorithm>
#include <cmath>

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "dsp/emulator.cc"
#include <hwy/foreach_target.h>

#include "dsp/vector_math-inl.h"

HWY_BEFORE_NAMESPACE();
namespace gr::loam::dsp::HWY_NAMESPACE {
namespace {

// Short passes over a chunk that stays in the L1 cache keep more work in flight than one long
// chain of dependent instructions does.
constexpr std::size_t chunk = 512;

/// The words of philox() for each sample, with room for an odd start.
struct random_words {
    HWY_ALIGN std::int32_t radius[chunk + batch];
    HWY_ALIGN std::int32_t angle[chunk + batch];
};

/// Fills `words` for `count` samples from sample 2 * counter on.
void generate(std::uint64_t seed, std::uint64_t counter, std::size_t count, random_words& words)
{
    // Each 32-bit word sits in the low half of a 64-bit lane. The high halves hold junk.
    const hn::CappedTag<std::uint64_t, batch / 2> wide;
    const hn::CappedTag<std::uint32_t, batch> narrow;
    const auto low_half = hn::Set(wide, 0xffffffffU);
    const auto multiplier0 = hn::Set(narrow, philox_multiplier[0]);
    const auto multiplier1 = hn::Set(narrow, philox_multiplier[1]);
    auto counters = hn::Add(hn::Set(wide, counter), hn::Iota(wide, 0));
    for (std::size_t i = 0; i < count; i += 2 * hn::Lanes(wide)) {
        auto w0 = counters;
        auto w1 = hn::ShiftRight<32>(counters);
        auto w2 = hn::Set(wide, static_cast<std::uint64_t>(random_stream::noise));
        auto w3 = hn::Zero(wide);
#pragma GCC unroll 16
        for (std::uint64_t round = 0; round < philox_rounds; ++round) {
            const auto first = hn::MulEven(hn::BitCast(narrow, w0), multiplier0);
            const auto second = hn::MulEven(hn::BitCast(narrow, w2), multiplier1);
            const auto key0 = hn::Set(wide, seed + round * philox_key_step[0]);
            const auto key1 = hn::Set(wide, (seed >> 32) + round * philox_key_step[1]);
            w0 = hn::Xor3(hn::ShiftRight<32>(second), w1, key0);
            w2 = hn::Xor3(hn::ShiftRight<32>(first), w3, key1);
            w1 = second;
            w3 = first;
        }
        hn::Store(hn::OrAnd(hn::ShiftLeft<32>(w2), w0, low_half), wide,
                  reinterpret_cast<std::uint64_t*>(words.radius + i));
        hn::Store(hn::OrAnd(hn::ShiftLeft<32>(w3), w1, low_half), wide,
                  reinterpret_cast<std::uint64_t*>(words.angle + i));
        counters = hn::Add(counters, hn::Set(wide, hn::Lanes(wide)));
    }
}

/// Signed noise radii. Returns whether any draw lies in the far tail.
bool find_radii(const std::int32_t* words, float noise_power, float* radii, std::size_t count)
{
    const hn::RebindToUnsigned<int_tag> du;
    ints smallest = hn::Set(di, far_tail);
    for (std::size_t i = 0; i < count; i += lanes) {
        const ints word = hn::LoadU(di, words + i);
        const ints draw = hn::BitCast(di, hn::ShiftRight<1>(hn::BitCast(du, word)));
        smallest = hn::Min(smallest, draw);
        const floats u = hn::MulAdd(hn::ConvertTo(df, draw), splat(0x1p-31F), splat(0x1p-32F));
        const floats radius = hn::Sqrt(hn::Mul(natural_log(u), splat(-noise_power)));
        hn::Store(hn::Xor(radius, hn::BitCast(df, hn::ShiftLeft<31>(word))), df, radii + i);
    }
    return !hn::AllFalse(di, hn::Lt(smallest, hn::Set(di, far_tail)));
}

void find_magnitudes(const csi& channel, const float* points, const float* radii,
                     const std::int32_t* angles, float* samples, std::size_t count)
{
    const floats h_re = splat(static_cast<float>(channel.h.real()));
    const floats h_im = splat(static_cast<float>(channel.h.imag()));
    const floats b_re = splat(static_cast<float>(channel.b.real()));
    const floats b_im = splat(static_cast<float>(channel.b.imag()));
    for (std::size_t i = 0; i < count; i += lanes) {
        // cos(pi t) and sin(pi t) for |t| <= 1/2, within 1e-7.
        const floats t = hn::Mul(hn::ConvertTo(df, hn::LoadU(di, angles + i)), splat(0x1p-32F));
        const floats t2 = hn::Mul(t, t);
        const floats cosine =
            polynomial(t2, 0.999999953F, -4.93479283F, 4.05841137F, -1.33187662F, 0.219689615F);
        const floats sine = hn::Mul(
            t, polynomial(t2, 3.14159264F, -5.16771008F, 2.55007753F, -0.5982913F, 0.0776576612F));

        floats x_re;
        floats x_im;
        hn::LoadInterleaved2(df, points + 2 * i, x_re, x_im);
        const floats radius = hn::Load(df, radii + i);
        const floats re =
            hn::MulAdd(radius, cosine, hn::NegMulAdd(h_im, x_im, hn::MulAdd(h_re, x_re, b_re)));
        const floats im =
            hn::MulAdd(radius, sine, hn::MulAdd(h_im, x_re, hn::MulAdd(h_re, x_im, b_im)));
        hn::StoreU(hn::Sqrt(hn::MulAdd(re, re, hn::Mul(im, im))), df, samples + i);
    }
}

} // namespace

void emulate_batches(const csi& channel, std::uint64_t seed, std::uint64_t start,
                     const std::complex<float>* points, float* samples, std::size_t count)
{
    random_words words;
    HWY_ALIGN float radii[chunk];
    const std::size_t odd = start % 2;
    for (std::size_t done = 0; done < count; done += chunk) {
        const std::size_t size = std::min(chunk, count - done);
        generate(seed, (start + done) / 2, size + odd, words);
        const std::int32_t* draws = words.radius + odd;
        if (find_radii(draws, static_cast<float>(channel.noise_power), radii, size)) {
            for (std::size_t i = 0; i < size; ++i) {
                if (static_cast<std::uint32_t>(draws[i]) >> 1 < far_tail) {
                    const double power = std::norm(unit_noise(seed, start + done + i));
                    const auto radius = static_cast<float>(std::sqrt(power * channel.noise_power));
                    radii[i] = (draws[i] & 1) != 0 ? -radius : radius;
                }
            }
        }
        find_magnitudes(channel, reinterpret_cast<const float*>(points + done), radii,
                        words.angle + odd, samples + done, size);
    }
}

} // namespace gr::loam::dsp::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace gr::loam::dsp {

HWY_EXPORT(emulate_batches);

void emulate(const csi& channel, std::uint64_t seed, std::uint64_t start,
             const std::complex<float>* points, float* samples, std::size_t count)
{
    in_batches(points, samples, count, 1, [&](auto in, auto out, auto size, auto done) {
        HWY_DYNAMIC_DISPATCH(emulate_batches)(channel, seed, start + done, in, out, size);
    });
}

} // namespace gr::loam::dsp
#endif
