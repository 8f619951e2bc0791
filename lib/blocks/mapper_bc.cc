// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/mapper.h>
#include <gnuradio/loam/mapper_bc.h>

#include "blocks/design_block.h"
#include "blocks/ports.h"

#include <atomic>

namespace gr::loam {

namespace {

class mapper_impl final : public design_block<mapper_bc, design_settings>
{
public:
    explicit mapper_impl(const design_settings& settings)
        : gr::sync_block("loam_mapper_bc", streams<std::uint8_t>(), streams<gr_complex>()),
          design_block(settings)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    dsp::constellation constellation() const override { return settings().design(); }

    bool start() override
    {
        d_started = true;
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* symbols = static_cast<const std::uint8_t*>(inputs[0]);
        auto* points = static_cast<gr_complex*>(outputs[0]);
        for_each_span(count, [&](std::size_t first, std::size_t size) {
            d_mapper.map(symbols + first, points + first, size);
        });
        return count;
    }

private:
    void retune(const design_settings& settings) override
    {
        d_mapper.set_points(settings.design().points);
    }

    void updated(const csi_update& update) override
    {
        d_announce = true;
        d_announce_noise = d_announce_noise || update.noise_power;
    }

    void begin_work(const design_settings& settings) override
    {
        // Stopping a flowgraph empties its buffers, perhaps with the last tag still in them.
        if (d_started.exchange(false) && d_has_announced) {
            d_announce = true;
            d_announce_noise = d_announce_noise || d_has_announced_noise;
        }
        if (std::exchange(d_announce, false)) {
            d_has_announced = true;
            csi_update news{ settings.channel.h, settings.channel.b, {} };
            if (std::exchange(d_announce_noise, false)) {
                d_has_announced_noise = true;
                news.noise_power = settings.channel.noise_power;
            }
            add_item_tag(0, nitems_written(0), csi_key(), news.to_dict(), alias_pmt());
        }
    }

    dsp::mapper d_mapper;
    bool d_announce = false;
    bool d_announce_noise = false;
    bool d_has_announced = false;
    bool d_has_announced_noise = false;
    std::atomic<bool> d_started = false;
};

} // namespace

mapper_bc::sptr mapper_bc::make(int order, std::complex<double> h, std::complex<double> b,
                                const dsp::constraints& limits)
{
    return gnuradio::make_block_sptr<mapper_impl>(design_settings{ order, { h, b, 0.0 }, limits });
}

} // namespace gr::loam
