// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/mapper.h>

#include <algorithm>
#include <cstring>

namespace gr::loam::dsp {

void mapper::set_points(const std::vector<std::complex<double>>& points)
{
    check_order(static_cast<int>(points.size()));
    std::copy(points.begin(), points.end(), d_table.begin());
    for (std::size_t filled = points.size(); filled < d_table.size(); filled *= 2) {
        std::copy_n(d_table.begin(), std::min(filled, d_table.size() - filled), &d_table[filled]);
    }
}

void mapper::map(const std::uint8_t* symbols, std::complex<float>* points, std::size_t count) const
{
#pragma GCC unroll 8
    for (std::size_t i = 0; i < count; ++i) {
        // One 8-byte move, where an assignment compiles to two of 4.
        std::memcpy(&points[i], &d_table[symbols[i]], sizeof(*points));
    }
}

} // namespace gr::loam::dsp
