// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/level_control.h>
#include <gnuradio/sync_block.h>

#include <string>

namespace gr::loam {

/// Samples to symbols. See dsp::detector.
class demapper_fb : virtual public gr::sync_block, public level_control
{
public:
    using sptr = std::shared_ptr<demapper_fb>;

    /// `detector` is "ml" or "nearest".
    static sptr make(int order, const dsp::csi& channel, const dsp::constraints& limits = {},
                     const std::string& detector = "ml",
                     const std::vector<double>& amplitudes = {});

    virtual void set_detector(const std::string& detector) = 0;
};

} // namespace gr::loam
