// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/csi_control.h>
#include <gnuradio/loam/dsp/csi.h>
#include <gnuradio/sync_block.h>

namespace gr::loam {

/// The ideal atomic receiver, |h x + b + n|. The noise depends on the seed and the sample's index.
class rydberg_emulator_cf : virtual public gr::sync_block, public csi_control
{
public:
    using sptr = std::shared_ptr<rydberg_emulator_cf>;

    /// Without `follow_tags`, `csi` tags pass through but only messages and setters apply.
    static sptr make(const dsp::csi& channel, std::uint64_t seed = 0, bool follow_tags = true);

    virtual void set_follow_tags(bool follow_tags) = 0;
};

} // namespace gr::loam
