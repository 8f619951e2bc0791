// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>

namespace gr::loam {

/// The link's receive filter. It gives two samples a symbol, and drops tags.
class matched_filter_ff : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<matched_filter_ff>;

    /// Any ratio from 2 to 10000. A sample that is not finite counts as a repeat of the last.
    static sptr make(double samples_per_symbol);
};

} // namespace gr::loam
