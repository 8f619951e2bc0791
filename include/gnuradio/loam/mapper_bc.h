// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/csi_control.h>
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/sync_block.h>

namespace gr::loam {

/**
 * Symbols to LOAM points. A symbol out of range is taken modulo the order.
 *
 * After a message or a setter changes the CSI, the first symbol that uses it gets a `csi` tag
 * with h and b, and with noise_power if the change named it. Tags from upstream pass as they are.
 */
class mapper_bc : virtual public gr::sync_block, public design_control
{
public:
    using sptr = std::shared_ptr<mapper_bc>;

    static sptr make(int order, std::complex<double> h, std::complex<double> b,
                     const dsp::constraints& limits = {});

    /// The design for the latest CSI.
    virtual dsp::constellation constellation() const = 0;
};

} // namespace gr::loam
