// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/block.h>
#include <gnuradio/loam/dsp/error_count.h>

#include <cstdint>

namespace gr::loam {

/**
 * Compares the symbols sent (input 0) with those received (input 1).
 *
 * The optional outputs give the SER and the BER of each `window` symbols, and the port `counts`
 * then gives the totals. A symbol counts as ceil(log2(order)) bits.
 */
class error_counter : virtual public gr::block
{
public:
    using sptr = std::shared_ptr<error_counter>;

    static sptr make(int order, std::int64_t window = 100000);

    /// Totals since the start or the last reset().
    virtual dsp::error_count counts() const = 0;
    virtual double ser() const = 0;
    virtual double ber() const = 0;

    virtual void reset() = 0;
    virtual void set_window(std::int64_t window) = 0;
};

} // namespace gr::loam
