// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/demapper_fb.h>

#include "blocks/design_block.h"
#include "blocks/ports.h"

namespace gr::loam {

namespace {

struct demapper_settings : level_settings {
    dsp::decision_rule rule;
};

class demapper_impl final : public level_block<demapper_fb, demapper_settings>
{
public:
    explicit demapper_impl(const demapper_settings& settings)
        : gr::sync_block("loam_demapper_fb", streams<float>(), streams<std::uint8_t>()),
          level_block(settings)
    {
    }

    void set_detector(const std::string& detector) override
    {
        change(
            [&](demapper_settings& edited) { edited.rule = dsp::parse_decision_rule(detector); });
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* samples = static_cast<const float*>(inputs[0]);
        auto* symbols = static_cast<std::uint8_t*>(outputs[0]);
        for_each_span(count, [&](std::size_t first, std::size_t size) {
            d_detector.detect(samples + first, symbols + first, size);
        });
        return count;
    }

private:
    void retune(const demapper_settings& settings) override
    {
        d_detector.tune(settings.amplitudes(), settings.channel.noise_power, settings.rule);
    }

    dsp::detector d_detector;
};

} // namespace

demapper_fb::sptr demapper_fb::make(int order, const dsp::csi& channel,
                                    const dsp::constraints& limits, const std::string& detector,
                                    const std::vector<double>& amplitudes)
{
    return gnuradio::make_block_sptr<demapper_impl>(demapper_settings{
        { { order, channel, limits }, amplitudes }, dsp::parse_decision_rule(detector) });
}

} // namespace gr::loam
