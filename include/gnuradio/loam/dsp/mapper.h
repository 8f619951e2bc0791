// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/loam/dsp/constellation.h>

#include <array>
#include <complex>
#include <cstddef>
#include <cstdint>
#include <vector>

namespace gr::loam::dsp {

/// Symbols to points. A symbol out of range is taken modulo the order.
class mapper
{
public:
    void set_points(const std::vector<std::complex<double>>& points);
    void map(const std::uint8_t* symbols, std::complex<float>* points, std::size_t count) const;

private:
    std::array<std::complex<float>, max_order> d_table{}; // one entry for every byte
};

} // namespace gr::loam::dsp
