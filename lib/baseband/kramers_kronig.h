// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/heterodyne_fc.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::loam {

/**
 * From z = |b + x exp(jwt)| to x, in overlapping frames.
 *
 * A field whose signal lies on one side of the LO, and stays smaller than it, has minimum phase.
 * It is then exp(ln z + j Hilbert(ln z)). Frames lie at fixed places in the stream, so the result
 * does not depend on how the input is cut.
 */
class kramers_kronig
{
public:
    explicit kramers_kronig(const heterodyne_settings& settings);
    ~kramers_kronig();

    /// Takes samples until a frame is full, and returns how many. Call it while ready() is 0.
    std::size_t push(const float* samples, std::size_t count);

    /// Whether samples were pushed whose outputs are yet to be made.
    bool holding() const { return d_frame.size() > d_margin; }
    /// At the end of the input, makes a frame of those outputs. Call it while ready() is 0.
    void flush();

    std::size_t ready() const { return d_output.size() - d_pulled; }
    /// Returns how many it gave, at most `room`.
    std::size_t pull(std::complex<float>* baseband, std::size_t room);

private:
    class transform;

    void convert_frame();
    float load_frame();
    void recover_field();

    heterodyne_settings d_settings;
    std::size_t d_margin = 0; ///< at each end of a frame, where the filters wrap around
    std::unique_ptr<transform> d_coarse;
    std::unique_ptr<transform> d_fine; ///< the same frame, oversampled for the logarithm
    std::vector<float> d_interpolator; ///< these three are gains, by bin
    std::vector<float> d_analytic;
    std::vector<float> d_band;
    std::vector<float> d_frame; ///< NaN where there is no sample
    std::vector<std::complex<float>> d_output;
    std::size_t d_pulled = 0;
    double d_cycles = 0; ///< the IF's phase at the next output
};

} // namespace gr::loam
