// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/soft_demapper_ff.h>

#include "blocks/design_block.h"
#include "blocks/ports.h"

namespace gr::loam {

namespace {

struct soft_settings : level_settings {
    dsp::llr_format format;
};

void check(const soft_settings& settings)
{
    check(static_cast<const level_settings&>(settings));
    dsp::check(settings.format);
}

class soft_demapper_impl final : public level_block<soft_demapper_ff, soft_settings>
{
public:
    explicit soft_demapper_impl(const soft_settings& settings)
        : gr::sync_interpolator("loam_soft_demapper_ff", streams<float>(), streams<float>(),
                                dsp::bits_per_symbol(settings.order)),
          level_block(settings)
    {
    }

    void set_max_log(bool max_log) override
    {
        change([&](soft_settings& edited) { edited.format.max_log = max_log; });
    }
    void set_scale(double scale) override
    {
        change([&](soft_settings& edited) { edited.format.scale = scale; });
    }
    void set_clamp(double clamp) override
    {
        change([&](soft_settings& edited) { edited.format.clamp = clamp; });
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* samples = static_cast<const float*>(inputs[0]);
        auto* llrs = static_cast<float*>(outputs[0]);
        const auto bits = static_cast<int>(interpolation());
        for_each_span(count / bits, [&](std::size_t first, std::size_t size) {
            d_detector.detect(samples + first, llrs + first * bits, size);
        });
        return count;
    }

private:
    void retune(const soft_settings& settings) override
    {
        d_detector.tune(settings.amplitudes(), settings.channel.noise_power, settings.format);
    }

    dsp::soft_detector d_detector;
};

} // namespace

soft_demapper_ff::sptr soft_demapper_ff::make(int order, const dsp::csi& channel,
                                              const dsp::constraints& limits,
                                              const dsp::llr_format& format,
                                              const std::vector<double>& amplitudes)
{
    return gnuradio::make_block_sptr<soft_demapper_impl>(
        soft_settings{ { { order, channel, limits }, amplitudes }, format });
}

} // namespace gr::loam
