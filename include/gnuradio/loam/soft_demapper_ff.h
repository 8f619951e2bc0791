// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/soft_detector.h>
#include <gnuradio/loam/level_control.h>
#include <gnuradio/sync_interpolator.h>

namespace gr::loam {

/// Each sample to log2(order) LLRs. See dsp::soft_detector.
class soft_demapper_ff : virtual public gr::sync_interpolator, public level_control
{
public:
    using sptr = std::shared_ptr<soft_demapper_ff>;

    static sptr make(int order, const dsp::csi& channel, const dsp::constraints& limits = {},
                     const dsp::llr_format& format = {},
                     const std::vector<double>& amplitudes = {});

    virtual void set_max_log(bool max_log) = 0;
    virtual void set_scale(double scale) = 0;
    virtual void set_clamp(double clamp) = 0;
};

} // namespace gr::loam
