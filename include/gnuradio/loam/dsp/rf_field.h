// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/csi.h>

#include <complex>
#include <cstddef>
#include <cstdint>

namespace gr::loam::dsp {

/// The channel and the LO of rf_field.
struct field_settings {
    csi channel;
    double sample_rate = 1.0;
    double lo_offset = 0.0;    ///< the LO's frequency less the carrier's, in Hz
    double lo_linewidth = 0.0; ///< the full width of its Lorentzian line, in Hz
    double field_scale = 1.0;
    double lo_drift = 0.0; ///< how fast the offset grows, in Hz a second
};

/// Throws std::invalid_argument.
void check(const field_settings& settings);

/**
 * The complex field at the atoms in the LO's frame: field_scale (h x exp(-j theta) + b + n).
 *
 * The LO's phase theta starts at 0, turns at lo_offset + lo_drift t and walks by lo_linewidth.
 * The noise n is that of emulate(). Cutting a stream into calls changes no bit, which the
 * VOLK kernels behind GNU Radio's rotator and multipliers do not promise.
 */
class rf_field
{
public:
    /// The LO, in whole numbers so that no sum is ever rounded.
    struct state {
        std::uint64_t position = 0;
        std::uint64_t phase = 0;            ///< -theta, in 2^-64 turns
        std::uint64_t drifted = 0;          ///< what the drift has added to its step
        std::uint64_t drifted_fraction = 0; ///< 32 more bits of that
    };

    explicit rf_field(std::uint64_t seed) : d_seed(seed) {}

    /// Takes theta back to 0, and the offset to where it began. The noise goes on.
    void restart()
    {
        d_state = { d_state.position, 0, d_origin.drifted, d_origin.drifted_fraction };
    }
    /// From now on, restart() begins at the offset that the drift has reached.
    void keep_offset() { d_origin = d_state; }

    void process(const field_settings& settings, const std::complex<float>* points,
                 std::complex<float>* field, std::size_t count);

private:
    std::uint64_t d_seed;
    state d_state;
    state d_origin;
};

} // namespace gr::loam::dsp
