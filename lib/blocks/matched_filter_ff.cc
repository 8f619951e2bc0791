// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/matched_filter_ff.h>

#include "blocks/ports.h"
#include "waveforms/matched_filter.h"

#include <algorithm>

namespace gr::loam {

namespace {

class matched_filter_impl final : public matched_filter_ff
{
public:
    explicit matched_filter_impl(double samples_per_symbol)
        : gr::block("loam_matched_filter_ff", streams<float>(), streams<float>()),
          d_samples_per_symbol(samples_per_symbol),
          d_filter(samples_per_symbol)
    {
        set_relative_rate(2 / samples_per_symbol);
        set_tag_propagation_policy(TPP_DONT);
    }

    bool start() override
    {
        d_filter = link::matched_filter(d_samples_per_symbol);
        return true;
    }

    // The filter keeps its own history, which may be longer than GNU Radio's buffer.
    void forecast(int /*outputs*/, gr_vector_int& required) override
    {
        required[0] = d_filter.ready() > 0 ? 0 : 1;
    }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto wanted = static_cast<std::size_t>(room);
        if (d_filter.ready() < wanted) {
            d_filter.push(static_cast<const float*>(inputs[0]), available[0]);
            consume_each(available[0]);
        }
        const std::size_t count = std::min(d_filter.ready(), wanted);
        d_filter.pull(static_cast<float*>(outputs[0]), count);
        return static_cast<int>(count);
    }

private:
    const double d_samples_per_symbol;
    link::matched_filter d_filter;
};

} // namespace

matched_filter_ff::sptr matched_filter_ff::make(double samples_per_symbol)
{
    return gnuradio::make_block_sptr<matched_filter_impl>(samples_per_symbol);
}

} // namespace gr::loam
