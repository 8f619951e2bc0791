// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/curve.h>
#include <gnuradio/sync_block.h>

namespace gr::loam {

/// The field's magnitude to a cell's output, by dsp::curve_cell.
class curve_cell_ff : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<curve_cell_ff>;

    static sptr make(double sample_rate, const dsp::curve& response,
                     std::optional<double> bandwidth = {});

    /// Thread-safe.
    virtual void set_bandwidth(std::optional<double> bandwidth) = 0;
};

} // namespace gr::loam
