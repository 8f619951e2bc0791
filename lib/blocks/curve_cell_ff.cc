// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/curve_cell_ff.h>

#include "blocks/ports.h"

#include <mutex>

namespace gr::loam {

namespace {

class curve_cell_impl final : public curve_cell_ff
{
public:
    curve_cell_impl(double sample_rate, const dsp::curve& response, std::optional<double> bandwidth)
        : gr::sync_block("loam_curve_cell_ff", streams<float>(), streams<float>()),
          d_cell(sample_rate, response, bandwidth)
    {
    }

    void set_bandwidth(std::optional<double> bandwidth) override
    {
        const std::lock_guard lock(d_mutex);
        d_cell.set_bandwidth(bandwidth);
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_cell.restart();
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        d_cell.process(static_cast<const float*>(inputs[0]), static_cast<float*>(outputs[0]),
                       count);
        return count;
    }

private:
    std::mutex d_mutex;
    dsp::curve_cell d_cell;
};

} // namespace

curve_cell_ff::sptr curve_cell_ff::make(double sample_rate, const dsp::curve& response,
                                        std::optional<double> bandwidth)
{
    return gnuradio::make_block_sptr<curve_cell_impl>(sample_rate, response, bandwidth);
}

} // namespace gr::loam
