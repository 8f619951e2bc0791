// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/csi_control.h>
#include <gnuradio/loam/dsp/constellation.h>

#include <vector>

namespace gr::loam {

/// What both demappers offer.
class level_control : public design_control
{
public:
    /**
     * Detects these amplitudes, one for each symbol, in place of the design's. Of the CSI only
     * noise_power then matters. An empty list returns to the design.
     */
    virtual void set_amplitudes(const std::vector<double>& amplitudes) = 0;

    /// The amplitudes in use, by symbol.
    virtual std::vector<double> amplitudes() const = 0;
};

} // namespace gr::loam
