// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>

namespace gr::loam {

/// GNU Radio's default buffer fills in microseconds at our speeds, and the threads then spend
/// their time waking each other. set_max_output_buffer() overrides this, for less latency.
inline constexpr long roomy_buffer = 1 << 16;

/// The signature of `count` streams of `Item`.
template <class Item>
gr::io_signature::sptr streams(int count = 1)
{
    return gr::io_signature::make(count, count, sizeof(Item));
}

} // namespace gr::loam
