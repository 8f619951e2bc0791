// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/sync_block.h>

#include <array>
#include <cstdint>
#include <vector>

namespace gr::loam {

/// Adds white Gaussian noise, by dsp::add_noise. It is a stage of Python's receiver_bench.
class detector_noise_ff : virtual public gr::sync_block
{
public:
    using sptr = std::shared_ptr<detector_noise_ff>;

    static sptr make(float rms, std::uint64_t seed);

    /// The frequencies of a spectrum, evenly from 0 to half the sample rate.
    static constexpr std::size_t bins = (1 << 15) + 1;

    /**
     * Multiplies the variance on a sample x by white[0] + white[1] x + white[2] x^2. `coloured`
     * adds a noise, and has for each bin the variance of white noise of that density. It may be
     * empty.
     */
    virtual void shape(const std::array<float, 3>& white, const std::vector<float>& coloured) = 0;
};

} // namespace gr::loam
