// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/rf_field_cc.h>

#include "blocks/csi_block.h"
#include "blocks/ports.h"

namespace gr::loam {

namespace {

class rf_field_impl final : public csi_block<rf_field_cc, dsp::field_settings>
{
public:
    rf_field_impl(const dsp::field_settings& settings, std::uint64_t seed)
        : gr::sync_block("loam_rf_field_cc", streams<gr_complex>(), streams<gr_complex>()),
          csi_block(settings),
          d_field(seed)
    {
    }

    void set_lo_offset(double lo_offset) override
    {
        change([&](dsp::field_settings& edited) { edited.lo_offset = lo_offset; });
    }

    void set_lo_linewidth(double lo_linewidth) override
    {
        change([&](dsp::field_settings& edited) { edited.lo_linewidth = lo_linewidth; });
    }

    void set_lo_drift(double lo_drift) override
    {
        change([&](dsp::field_settings& edited) {
            edited.lo_drift = lo_drift;
            check(edited);
            d_field.keep_offset();
        });
    }

    bool start() override
    {
        change([&](dsp::field_settings& /*same*/) { d_field.restart(); }); // for its lock
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const auto* points = static_cast<const gr_complex*>(inputs[0]);
        auto* field = static_cast<gr_complex*>(outputs[0]);
        for_each_span(count, [&](std::size_t first, std::size_t size) {
            d_field.process(d_active, points + first, field + first, size);
        });
        return count;
    }

private:
    void retune(const dsp::field_settings& settings) override { d_active = settings; }
    bool follows_tags(const dsp::field_settings& /*settings*/) const override { return false; }

    dsp::field_settings d_active;
    dsp::rf_field d_field;
};

} // namespace

rf_field_cc::sptr rf_field_cc::make(const dsp::field_settings& settings, std::uint64_t seed)
{
    return gnuradio::make_block_sptr<rf_field_impl>(settings, seed);
}

} // namespace gr::loam
