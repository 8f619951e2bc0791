// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

namespace gr::loam::dsp {

inline constexpr double pi = 3.14159265358979323846;

template <class T>
constexpr T square(T value)
{
    return value * value;
}

} // namespace gr::loam::dsp
