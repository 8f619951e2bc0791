// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>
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

/// Whether the block has taken the last item that its first input will ever have.
inline bool input_ended(const gr::block& block)
{
    const auto input = block.detail()->input(0);
    const gr::thread::scoped_lock lock(*input->mutex());
    return input->done() && input->items_available() == 0;
}

} // namespace gr::loam
