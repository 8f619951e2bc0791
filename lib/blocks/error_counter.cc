// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/dsp/constellation.h>
#include <gnuradio/loam/error_counter.h>

#include "blocks/messages.h"
#include "blocks/ports.h"
#include "dsp/require.h"

#include <algorithm>
#include <cmath>
#include <mutex>

namespace gr::loam {

namespace {

double ratio(std::uint64_t part, std::uint64_t whole)
{
    return whole == 0 ? 0.0 : static_cast<double>(part) / static_cast<double>(whole);
}

class error_counter_impl final : public error_counter
{
public:
    explicit error_counter_impl(int order)
        : gr::block("loam_error_counter", streams<std::uint8_t>(2),
                    gr::io_signature::make(0, 2, sizeof(float))),
          d_bits(std::ilogb(order - 1) + 1)
    {
        set_tag_propagation_policy(TPP_DONT);
    }

    dsp::error_count counts() const override
    {
        const std::lock_guard lock(d_mutex);
        return d_total;
    }
    double ser() const override { return ser_of(counts()); }
    double ber() const override { return ber_of(counts()); }

    void reset() override
    {
        const std::lock_guard lock(d_mutex);
        d_total = d_recent = {};
    }

    void set_window(std::int64_t window) override
    {
        dsp::require(window >= 1, "window must be 1 or more symbols; got ", window);
        const std::lock_guard lock(d_mutex);
        d_window = window;
        d_recent = {};
    }

    bool start() override
    {
        const std::lock_guard lock(d_mutex);
        d_recent = {};
        return true;
    }

    void forecast(int /*outputs*/, gr_vector_int& required) override { required.assign(2, 1); }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        const auto* sent = static_cast<const std::uint8_t*>(inputs[0]);
        const auto* received = static_cast<const std::uint8_t*>(inputs[1]);
        const std::uint64_t count = std::min(available[0], available[1]);
        std::uint64_t done = 0;
        int windows = 0;
        std::unique_lock lock(d_mutex);
        while (done < count && windows < room) {
            const auto size = std::min(count - done, d_window - d_recent.symbols);
            const auto found = dsp::count_errors(sent + done, received + done, size);
            d_total += found;
            d_recent += found;
            done += size;
            if (d_recent.symbols == d_window) {
                const double rates[] = { ser_of(d_recent), ber_of(d_recent) };
                for (std::size_t port = 0; port < outputs.size(); ++port) {
                    static_cast<float*>(outputs[port])[windows] = static_cast<float>(rates[port]);
                }
                ++windows;
                d_recent = {};
            }
        }
        const dsp::error_count total = d_total;
        lock.unlock();
        if (windows > 0) {
            publish(total);
        }
        consume_each(static_cast<int>(done));
        return windows;
    }

private:
    static double ser_of(const dsp::error_count& count)
    {
        return ratio(count.symbol_errors, count.symbols);
    }
    double ber_of(const dsp::error_count& count) const
    {
        return ratio(count.bit_errors, count.symbols * d_bits);
    }

    void publish(const dsp::error_count& total)
    {
        dict_builder totals;
        totals.add("symbols", total.symbols).add("symbol_errors", total.symbol_errors);
        totals.add("bit_errors", total.bit_errors)
            .add("ser", ser_of(total))
            .add("ber", ber_of(total));
        message_port_pub(d_port, totals.dict());
    }

    const pmt::pmt_t d_port = output_port(*this, "counts");
    const std::uint64_t d_bits;
    mutable std::mutex d_mutex;
    std::uint64_t d_window = 1;
    dsp::error_count d_total;
    dsp::error_count d_recent;
};

} // namespace

error_counter::sptr error_counter::make(int order, std::int64_t window)
{
    dsp::check_order(order);
    auto block = gnuradio::make_block_sptr<error_counter_impl>(order);
    block->set_window(window);
    return block;
}

} // namespace gr::loam
