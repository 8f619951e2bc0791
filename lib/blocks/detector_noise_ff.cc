// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/detector_noise_ff.h>
#include <gnuradio/loam/dsp/emulator.h>

#include "blocks/ports.h"
#include "dsp/numbers.h"
#include "dsp/require.h"
#include "waveforms/fourier_transform.h"

#include <algorithm>
#include <cmath>
#include <mutex>
#include <optional>

namespace gr::loam {

namespace {

/**
 * Noise of any spectrum. The transform of random bins gives two independent stretches, as its real
 * and imaginary parts. Stretches overlap by half under a sine window, whose squares sum to 1.
 */
class coloured_noise
{
public:
    static constexpr std::size_t half = detector_noise_ff::bins - 1;
    static constexpr std::size_t size = 2 * half;

    coloured_noise(const std::vector<float>& variances, std::uint64_t seed) : d_seed(seed)
    {
        for (std::size_t i = 0; i < size; ++i) {
            d_window[i] =
                static_cast<float>(std::sin(dsp::pi * (static_cast<double>(i) + 0.5) / size));
            d_gains[i] = std::sqrt(variances[std::min(i, size - i)] / size);
        }
        draw(); // for the tail that the first stretch overlaps
        d_used = size;
    }

    void add_to(float* samples, std::size_t count)
    {
        while (count > 0) {
            if (d_used == size) {
                draw();
            }
            const std::size_t taken = std::min(count, size - d_used);
            std::transform(samples, samples + taken, &d_noise[d_used], samples, std::plus());
            samples += taken;
            count -= taken;
            d_used += taken;
        }
    }

private:
    void draw()
    {
        std::complex<float>* const bins = d_transform.complex_input();
        float* const parts = d_transform.real_input();
        std::fill_n(parts, 2 * size, 0);
        dsp::add_noise(1, d_seed, 2 * size * d_draws++, parts, parts, 2 * size);
        std::transform(bins, bins + size, d_gains.begin(), bins, std::multiplies());
        const std::complex<float>* const drawn = d_transform.run();
        for (std::size_t i = 0; i < half; ++i) {
            const float rising = d_window[i];
            const float falling = d_window[half + i];
            d_noise[i] = d_tail[i] + rising * drawn[i].real();
            d_noise[half + i] = falling * drawn[half + i].real() + rising * drawn[i].imag();
            d_tail[i] = falling * drawn[half + i].imag();
        }
        d_used = 0;
    }

    std::uint64_t d_seed;
    std::uint64_t d_draws = 0;
    std::size_t d_used = size;
    link::fourier_transform d_transform{ size, false };
    std::array<float, size> d_window{}, d_gains{}, d_noise{};
    std::array<float, half> d_tail{};
};

class detector_noise_impl final : public detector_noise_ff
{
public:
    detector_noise_impl(float rms, std::uint64_t seed)
        : gr::sync_block("loam_detector_noise_ff", streams<float>(), streams<float>()),
          d_rms(rms),
          d_seed(seed)
    {
    }

    void shape(const std::array<float, 3>& white, const std::vector<float>& coloured) override
    {
        dsp::require(coloured.empty() || coloured.size() == bins, "a spectrum has ", bins, " bins");
        const std::lock_guard lock(d_mutex);
        d_white = white;
        d_coloured = coloured.empty()
                         ? nullptr
                         : std::make_unique<coloured_noise>(coloured, ~d_seed - d_position);
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* const in = static_cast<const float*>(inputs[0]);
        auto* const out = static_cast<float*>(outputs[0]);
        const std::lock_guard lock(d_mutex);
        if (d_white) {
            std::fill_n(out, count, 0);
            dsp::add_noise(d_rms, d_seed, d_position, out, out, count);
            const auto [constant, linear, square] = *d_white;
            for (int i = 0; i < count; ++i) {
                out[i] = in[i] + out[i] * std::sqrt(constant + in[i] * (linear + in[i] * square));
            }
        } else {
            dsp::add_noise(d_rms, d_seed, d_position, in, out, count);
        }
        if (d_coloured) {
            d_coloured->add_to(out, count);
        }
        d_position += count;
        return count;
    }

private:
    std::mutex d_mutex;
    std::optional<std::array<float, 3>> d_white;
    std::unique_ptr<coloured_noise> d_coloured;
    float d_rms;
    std::uint64_t d_seed;
    std::uint64_t d_position = 0; ///< nitems_read() starts again with the flowgraph
};

} // namespace

detector_noise_ff::sptr detector_noise_ff::make(float rms, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<detector_noise_impl>(rms, seed);
}

} // namespace gr::loam
