// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

#include <complex>
#include <cstdint>
#include <vector>

namespace gr::loam {

/**
 * Learns and tracks c = -b/h from the amplitudes of pilots.
 *
 * The port `pilots` takes a PDU with one float for each pilot. For each, `csi` gives h, b and
 * noise_power for a mapper, `measurements` gives the PDU's metadata with the estimate added,
 * and `feedback` gives a report for link_tx. `turning` says when a frame fails as c turns fast.
 */
class channel_estimator : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<channel_estimator>;

    /**
     * With no `pilots` it expects those of frame_receiver. With `calibrated`, the floats are
     * true amplitudes, with no offset. The curve is the detector's response to |x - c|, if known.
     */
    static sptr make(const std::vector<std::complex<double>>& pilots = {}, double symbol_rate = 1.0,
                     bool calibrated = false, const std::vector<double>& curve_fields = {},
                     const std::vector<double>& curve_outputs = {});

    /// How many messages were malformed or fitted no channel.
    virtual std::uint64_t rejected() const = 0;
};

} // namespace gr::loam
