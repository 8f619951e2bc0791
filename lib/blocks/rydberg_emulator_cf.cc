// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/emulator.h>
#include <gnuradio/loam/rydberg_emulator_cf.h>

#include "blocks/csi_block.h"
#include "blocks/ports.h"

namespace gr::loam {

namespace {

struct emulator_settings {
    dsp::csi channel;
    bool follow_tags;
};

void check(const emulator_settings& settings) { dsp::check(settings.channel); }

class emulator_impl final : public csi_block<rydberg_emulator_cf, emulator_settings>
{
public:
    emulator_impl(const emulator_settings& settings, std::uint64_t seed)
        : gr::sync_block("loam_rydberg_emulator_cf", streams<gr_complex>(), streams<float>()),
          csi_block(settings),
          d_seed(seed)
    {
        set_min_output_buffer(0, roomy_buffer);
    }

    void set_follow_tags(bool follow_tags) override
    {
        change([&](emulator_settings& edited) { edited.follow_tags = follow_tags; });
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* points = static_cast<const gr_complex*>(inputs[0]);
        auto* samples = static_cast<float*>(outputs[0]);
        for_each_span(count, [&](std::size_t first, std::size_t size) {
            dsp::emulate(d_channel, d_seed, d_position + first, points + first, samples + first,
                         size);
        });
        d_position += count;
        return count;
    }

private:
    void retune(const emulator_settings& settings) override { d_channel = settings.channel; }
    bool follows_tags(const emulator_settings& settings) const override
    {
        return settings.follow_tags;
    }

    dsp::csi d_channel;
    std::uint64_t d_seed;
    std::uint64_t d_position = 0; // unlike nitems_read(), a restart does not rewind it
};

} // namespace

rydberg_emulator_cf::sptr rydberg_emulator_cf::make(const dsp::csi& channel, std::uint64_t seed,
                                                    bool follow_tags)
{
    return gnuradio::make_block_sptr<emulator_impl>(emulator_settings{ channel, follow_tags },
                                                    seed);
}

} // namespace gr::loam
