// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/station/levels.h>

#include "blocks/ports.h"
#include "dsp/require.h"

#include <volk/volk.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <mutex>
#include <utility>

namespace gr::loam::station {

namespace {

/// The mean distance from their mean of every seventh value, which is enough to rank two pieces.
double loudness_of(const std::vector<float>& values)
{
    const auto mean_of = [&](auto function) {
        double sum = 0, count = 0;
        for (std::size_t i = 0; i < values.size(); i += 7) {
            if (std::abs(values[i]) < 1e15F) { // nor NaN
                sum += function(values[i]);
                ++count;
            }
        }
        return sum / std::max(count, 1.0);
    };
    const double mean = mean_of([](double value) { return value; });
    return mean_of([mean](double value) { return std::abs(value - mean); });
}

class sample_tap_impl final : public sample_tap
{
public:
    sample_tap_impl(bool is_complex, int depth, bool is_live, int stride)
        : gr::sync_block("loam_sample_tap", is_complex ? streams<gr_complex>() : streams<float>(),
                         streams<float>(0)),
          d_width(is_complex ? 2 : 1),
          d_depth(depth),
          d_is_live(is_live),
          d_stride(stride),
          d_ring(d_depth * d_width)
    {
    }

    bool is_complex() const override { return d_width == 2; }
    std::uint64_t count() const override { return d_count; }
    std::uint64_t overflows() const override { return d_overflows; }

    std::vector<float> between(std::int64_t start, std::int64_t stop) const override
    {
        const std::lock_guard lock(d_mutex);
        const bool is_kept = oldest() <= start && start < stop && stop <= d_count;
        return is_kept ? copy(start, stop) : std::vector<float>{};
    }

    std::vector<float> snapshot() override
    {
        const std::lock_guard lock(d_mutex);
        if (d_is_live) {
            return copy(oldest(), d_count);
        }
        judge();
        return d_loudest;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star&) override
    {
        get_tags_in_window(d_tags, 0, nitems_read(0) == 0 ? 1 : 0, count, d_rate_key);
        d_overflows += d_tags.size();

        const auto* in = static_cast<const float*>(inputs[0]);
        const std::lock_guard lock(d_mutex);
        while (d_next < count) {
            const std::int64_t place = d_count % d_depth;
            const std::int64_t run = d_stride == 1 ? std::min(count - d_next, d_depth - place) : 1;
            std::copy_n(in + d_next * d_width, run * d_width, d_ring.data() + place * d_width);
            d_next += run * d_stride;
            d_count = d_count + run;
            if (!d_is_live && d_count % d_depth == 0) {
                judge();
            }
        }
        d_next -= count;
        return count;
    }

private:
    std::int64_t oldest() const { return std::max<std::int64_t>(d_count - d_depth, 0); }

    std::vector<float> copy(std::int64_t start, std::int64_t stop) const
    {
        const std::int64_t place = start % d_depth * d_width, length = (stop - start) * d_width;
        const std::int64_t to_end = std::min(length, d_depth * d_width - place);
        std::vector<float> values(d_ring.begin() + place, d_ring.begin() + place + to_end);
        values.insert(values.end(), d_ring.begin(), d_ring.begin() + length - to_end);
        return values;
    }

    void judge()
    {
        std::vector<float> values = copy(oldest(), d_count);
        if (const double loudness = loudness_of(values); loudness >= d_loudness) {
            d_loudness = loudness;
            d_loudest = std::move(values);
        }
    }

    const std::int64_t d_width; // floats in a sample
    const std::int64_t d_depth;
    const bool d_is_live;
    const std::int64_t d_stride;
    const pmt::pmt_t d_rate_key = pmt::intern("rx_rate");
    std::vector<gr::tag_t> d_tags;
    mutable std::mutex d_mutex;
    std::vector<float> d_ring;
    std::vector<float> d_loudest;
    double d_loudness = 0;
    std::int64_t d_next = 0; // in the input, of the sample to keep
    std::atomic<std::int64_t> d_count = 0;
    std::atomic<std::uint64_t> d_overflows = 0;
};

class level_holder_impl final : public level_holder
{
public:
    explicit level_holder_impl(std::int64_t window)
        : gr::sync_block("loam_level_holder", streams<gr_complex>(), streams<gr_complex>()),
          d_window(window),
          d_left(window)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    bool start() override
    {
        d_left = d_window;
        d_energy = d_gain = 0;
        d_settling = false;
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* in = static_cast<const float*>(inputs[0]);
        auto* out = static_cast<float*>(outputs[0]);
        for (std::int64_t done = 0; done < count;) {
            const std::int64_t run = std::min(count - done, d_left);
            float energy = 0;
            volk_32f_x2_dot_prod_32f(&energy, in + 2 * done, in + 2 * done, 2 * run);
            volk_32f_s32f_multiply_32f(out + 2 * done, in + 2 * done, d_gain, 2 * run);
            d_energy += energy;
            done += run;
            d_left -= run;
            if (d_left == 0) {
                hold(std::exchange(d_energy, 0) / static_cast<double>(d_window));
                d_left = d_window;
            }
        }
        return count;
    }

private:
    static constexpr double leeway_db = 6; // more than one part of a frame differs from another

    void hold(double power)
    {
        if (!(power > 1e-30 && std::isfinite(power))) {
            return;
        }
        const bool far_off = std::abs(10 * std::log10(power * d_gain * d_gain)) > leeway_db;
        // The window in which a signal begins holds only part of it, so the next one counts too.
        if (far_off || d_settling) {
            d_gain = static_cast<float>(1 / std::sqrt(power));
        }
        d_settling = far_off;
    }

    const std::int64_t d_window;
    std::int64_t d_left;
    double d_energy = 0;
    float d_gain = 0;
    bool d_settling = false;
};

} // namespace

sample_tap::sptr sample_tap::make(bool is_complex, int depth, bool is_live, int stride)
{
    dsp::require(depth >= 1 && stride >= 1, "the depth and the stride must be at least 1");
    return gnuradio::make_block_sptr<sample_tap_impl>(is_complex, depth, is_live, stride);
}

level_holder::sptr level_holder::make(std::int64_t window)
{
    dsp::require(window >= 1, "the window must hold a sample; got ", window);
    return gnuradio::make_block_sptr<level_holder_impl>(window);
}

} // namespace gr::loam::station
