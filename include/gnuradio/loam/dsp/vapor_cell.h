// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/atoms.h>

#include <complex>
#include <cstdint>
#include <memory>
#include <vector>

namespace gr::loam::dsp {

/// Throws std::invalid_argument unless the rate is from 1 to 1e12 samples a second.
void check_sample_rate(double sample_rate);

/**
 * The master equation of `atoms` at rest, driven by a stream of RF Rabi frequencies.
 *
 * The field is held over a sample, so one matrix exponential crosses the sample exactly, however
 * long it is. Turning level 3's phase with the field's makes the field real, and the exponential
 * a smooth function of one number, |field|. That function is kept as cubic pieces, each built
 * when a sample first needs it. A sample then costs one 16 x 16 product, at any sample rate.
 */
class vapor_cell
{
public:
    /// The propagator for fields in one interval, as a cubic in -1 <= t < 1.
    struct alignas(64) piece {
        std::array<state_map, 4> coefficients;
        std::int64_t index = -1;
    };

    vapor_cell(double sample_rate, const atoms& cell);

    /// Keeps the atoms' state. Throws std::invalid_argument and changes nothing on a bad value.
    void tune(double sample_rate, const atoms& cell);
    double sample_rate() const { return d_sample_rate; }
    const atoms& parameters() const { return d_atoms; }

    /**
     * transmission[i] is the probe's at the start of field[i], in Hz. The atoms begin in the
     * steady state of the first sample. Cutting a stream into calls changes no bit.
     *
     * Returns the number of bad samples. One above max_rate counts as max_rate, and one that is
     * not finite as the sample before it.
     */
    std::size_t process(const std::complex<float>* field, float* transmission, std::size_t count);

private:
    const piece& piece_at(std::int64_t index);

    double d_sample_rate = 0;
    atoms d_atoms;
    double d_piece_width = 0; ///< in Hz
    double d_attenuation = 0; ///< ln(transmission) over Im rho_10
    std::vector<std::unique_ptr<piece>> d_pieces;

    bool d_started = false;
    double d_magnitude = 0;
    std::complex<double> d_phase = 1;
    alignas(64) atomic_state d_state{};
};

} // namespace gr::loam::dsp
