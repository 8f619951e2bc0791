// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/vapor_cell.h>
#include <gnuradio/loam/vapor_cell_cf.h>

#include "blocks/ports.h"
#include "blocks/rejections.h"

#include <mutex>
#include <utility>

namespace gr::loam {

namespace {

class vapor_cell_impl final : public vapor_cell_cf
{
public:
    vapor_cell_impl(double sample_rate, const dsp::atoms& cell)
        : gr::sync_block("loam_vapor_cell_cf", streams<gr_complex>(), streams<float>()),
          d_cell(sample_rate, cell)
    {
    }

    void set_sample_rate(double sample_rate) override
    {
        const std::lock_guard lock(d_mutex);
        d_cell.tune(sample_rate, d_cell.parameters());
    }

    void set(double dsp::atoms::* parameter, double value) override
    {
        const std::lock_guard lock(d_mutex);
        dsp::atoms edited = d_cell.parameters();
        edited.*parameter = value;
        d_cell.tune(d_cell.sample_rate(), edited);
    }

    dsp::atoms parameters() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_cell.parameters();
    }

    std::uint64_t bad_samples() const override { return d_bad_samples; }
    std::uint64_t inexact_samples() const override { return d_inexact_samples; }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        if (std::exchange(d_has_run, true)) {
            d_cell = dsp::vapor_cell(d_cell.sample_rate(), d_cell.parameters());
            d_inexact_before = d_inexact_samples;
        }
        return true;
    }

    int work(int count, gr_vector_const_void_star& inputs, gr_vector_void_star& outputs) override
    {
        const std::lock_guard lock(d_mutex);
        const std::size_t bad = d_cell.process(static_cast<const gr_complex*>(inputs[0]),
                                               static_cast<float*>(outputs[0]), count);
        if (bad > 0) {
            d_bad_samples += bad;
            d_rejections.add(d_logger, "the bad samples of a buffer",
                             "the RF Rabi frequency must be finite and at most 1e10 Hz");
        }
        if (d_inexact_samples.exchange(d_inexact_before + d_cell.inexact_samples()) == 0 &&
            d_inexact_samples > 0) {
            d_logger->warn("{}", dsp::inexact_advice);
        }
        return count;
    }

private:
    mutable std::mutex d_mutex;
    dsp::vapor_cell d_cell;
    std::atomic<std::uint64_t> d_bad_samples = 0;
    std::atomic<std::uint64_t> d_inexact_samples = 0;
    std::uint64_t d_inexact_before = 0; ///< in earlier runs
    bool d_has_run = false;
    rejections d_rejections;
};

} // namespace

vapor_cell_cf::sptr vapor_cell_cf::make(double sample_rate, const dsp::atoms& cell)
{
    return gnuradio::make_block_sptr<vapor_cell_impl>(sample_rate, cell);
}

} // namespace gr::loam
