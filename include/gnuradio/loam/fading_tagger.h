// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

#include <complex>
#include <cstdint>
#include <string>

namespace gr::loam {

/// Passes a stream through, and tags every block_length-th item with a new faded h.
class fading_tagger : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<fading_tagger>;

    /// Each tag holds `h` times a gain from dsp::block_fading.
    static sptr make(std::int64_t block_length, const std::string& model = "rayleigh",
                     std::complex<double> h = 1.0, double k_factor = 10.0, std::uint64_t seed = 0,
                     int itemsize = 1);

    /// These apply from the next tag on.
    virtual void set_block_length(std::int64_t block_length) = 0;
    virtual void set_h(std::complex<double> h) = 0;
    virtual void set_k_factor(double k_factor) = 0;
};

} // namespace gr::loam
