// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/array.h>

#include <array>

namespace gr::loam::dsp::array {

/// The real and imaginary part of each user's point, then those of the LO's coefficient, 1.
using coordinates = std::array<float, 2 * max_users + 2>;

/// A point for each user.
using choice = std::array<std::uint8_t, max_users>;

/// A symmetric matrix or its Cholesky factors, in the lower triangle.
template <class Value = double>
using triangle = std::array<std::array<Value, 2 * max_users + 1>, 2 * max_users>;

/// Local minima of the misfit: there are none, they fit badly, or they may fit well.
enum class rivals { none, poor, close };

/**
 * What the detectors know, in units of the RMS noise: the field is the sum of columns times
 * coordinates. The cells that no user reaches are left out, and the rest padded to whole batches.
 */
struct model {
    array_method method = array_method::exhaustive;
    std::size_t cells = 0; ///< in a row of samples
    std::size_t users = 0;
    std::vector<std::size_t> live; ///< the cells that are kept
    std::size_t padded = 0;
    float to_noise_units = 1;
    std::vector<float> columns;              ///< each has its real parts, then its imaginary parts
    std::vector<std::complex<float>> points; ///< as coordinates
    std::vector<std::complex<float>> padded_points; ///< with the first again, to whole batches
    std::string shortfall;

    std::vector<float> amplitudes; ///< exhaustive: by combination, then by live cell
    rivals minima = rivals::none;  ///< search
    triangle<> gram{};             ///< Gerchberg-Saxton: the factor for least squares

    std::size_t unknowns() const { return 2 * users; }
    const float* column(std::size_t index) const { return &columns[2 * index * padded]; }
    coordinates place(const choice& symbols) const;
    std::uint8_t nearest_point(const coordinates& at, std::size_t user) const;
};

/// A larger sample, in noise units, counts as this. Four Rice weights then multiply within a float.
inline constexpr float loudest_sample = 1e8F;

/// The live cells' samples at one symbol time, in noise units.
struct observation {
    explicit observation(const model& known);
    void read(const model& known, const float* samples);

    std::vector<float> z;
    std::vector<float> seen; ///< 1, or 0 where z is missing and has been set to 0
    int count = 0;           ///< of those seen
    std::vector<float> scratch;
};

/// The search of array_method::search. One output is null.
void search(const model& known, const float* samples, std::uint8_t* symbols, float* llrs,
            std::size_t count);

choice gerchberg_saxton(const model& known, observation& samples);

} // namespace gr::loam::dsp::array
