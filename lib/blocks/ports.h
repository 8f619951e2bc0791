// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/io_signature.h>

namespace gr::loam {

/// The signature of `count` streams of `Item`.
template <class Item>
gr::io_signature::sptr streams(int count = 1)
{
    return gr::io_signature::make(count, count, sizeof(Item));
}

} // namespace gr::loam
