// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/station/devices.h>

#include "blocks/ports.h"
#include "blocks/station/drivers.h"
#include "dsp/require.h"

#include <gnuradio/block_detail.h>
#include <gnuradio/buffer_reader.h>

#include <algorithm>
#include <atomic>
#include <cmath>
#include <optional>
#include <utility>

namespace gr::loam::station {

namespace {

class pacer_impl final : public pacer
{
public:
    pacer_impl(double sample_rate, double lead, double longest_lead, double tail,
               double timed_start)
        : gr::block("loam_pacer", streams<gr_complex>(), streams<gr_complex>()),
          d_rate(sample_rate),
          d_shortest_lead(lead),
          d_longest_lead(longest_lead),
          d_tail(tail),
          d_timed_start(timed_start)
    {
    }

    double delay() const override { return d_delay; }
    bool drained() const override { return d_drained; }

    /// A reading that came late moves the pace no more than the clocks can differ.
    void follow(double radio_seconds) override
    {
        const double time = now(), ahead = time * (1 + clock_error) - radio_seconds;
        const double most = 2 * clock_error * (time - std::exchange(d_followed_at, time));
        const double before = d_ahead.value_or(ahead);
        d_ahead = std::clamp(ahead, before, before + most);
        d_gained = d_gained.exchange(0) + *d_ahead - before;
    }

    /// This comes before any block starts, so the radio's first sample is not due sooner.
    bool check_topology(int, int) override
    {
        d_due = d_timed_start > 0 ? now() + d_timed_start : 0;
        return true;
    }

    bool start() override
    {
        d_seconds = d_fullest = 0;
        d_zeros = 0;
        d_drained = false;
        d_first_at = now() + longest_sleep; // for the buffers before it to fill
        return true;
    }

    void forecast(int, gr_vector_int& required) override { required[0] = has_ended() ? 0 : 1; }

    int general_work(int room, gr_vector_int& available, gr_vector_const_void_star& inputs,
                     gr_vector_void_star& outputs) override
    {
        auto* out = static_cast<gr_complex*>(outputs[0]);
        const double longest = std::min(lead() / 4, longest_sleep) * d_rate;
        int count = static_cast<int>(std::clamp<double>(longest, 1, room));
        if (available[0] > 0) {
            count = std::min(count, available[0]);
            std::copy_n(static_cast<const gr_complex*>(inputs[0]), count, out);
            consume_each(count);
        } else if (!has_ended() || samples_waiting()) {
            return 0;
        } else if (d_zeros < tail_length()) {
            count = static_cast<int>(std::min<std::int64_t>(count, tail_length() - d_zeros));
            std::fill_n(out, count, gr_complex{});
            d_zeros += count;
        } else {
            d_drained = true;
            return WORK_DONE;
        }
        wait_for(count);
        return count;
    }

private:
    static constexpr double longest_sleep = 0.02; // so that the flowgraph stops promptly
    static constexpr double deepest_queue = 5.0;
    // A pause is assumed until some are measured. Each fades, with these time constants.
    static constexpr double assumed_pause = 0.04, assumed_for = 0.5, remembered_for = 30;

    double lead() const
    {
        const double pause = std::max(d_pause, assumed_pause * std::exp(-d_seconds / assumed_for));
        return std::min(d_shortest_lead + 2 * pause, d_longest_lead);
    }

    bool has_ended() const { return detail()->input(0)->done(); }

    /// The last ones may have come since the scheduler counted.
    bool samples_waiting() const
    {
        const gr::thread::scoped_lock lock(*detail()->input(0)->mutex());
        return detail()->input(0)->items_available() > 0;
    }

    /// The pace is a little fast, so that no radio starves. A slow one's queue then grows.
    std::int64_t tail_length() const
    {
        const double grown = std::min(2 * clock_error * d_seconds, deepest_queue);
        return std::llround((d_tail + d_delay + grown) * d_rate);
    }

    void wait_for(int count)
    {
        sleep_until(d_first_at);
        const double duration = count / d_rate, wanted = lead();
        const double added = duration / (1 + clock_error) + d_gained.exchange(0);
        d_seconds += d_zeros == 0 ? duration : 0;
        sleep_until(d_due + added - wanted);

        // A pause, of this thread or of any before it, is how far it drains the queue.
        const double time = now();
        const double pause = d_fullest > 0 ? d_fullest - (d_due + added - time) : 0;
        d_pause = std::max(d_pause * std::exp(-duration / remembered_for),
                           std::min(pause, d_longest_lead / 2));
        // Without time stamps, a radio that ran dry goes on from here.
        d_due = (d_timed_start > 0 ? d_due : std::max(d_due, time)) + added;
        d_fullest = std::min(std::max(d_fullest, d_due - time), wanted);
        d_delay = std::max<double>(d_delay, d_due - time);
    }

    const double d_rate;
    const double d_shortest_lead;
    const double d_longest_lead;
    const double d_tail;
    const double d_timed_start;
    double d_fullest = 0; // the seconds that the queue holds with no pause
    double d_pause = 0;
    double d_followed_at = 0;
    std::optional<double> d_ahead;    // the pace's time less the radio's
    std::atomic<double> d_gained = 0; // on the radio, and not yet given back
    double d_first_at = 0;
    double d_due = 0;     // when the samples so far will have been played
    double d_seconds = 0; // of input
    std::int64_t d_zeros = 0;
    std::atomic<double> d_delay = 0;
    std::atomic<bool> d_drained = false;
};

} // namespace

pacer::sptr pacer::make(double sample_rate, double lead, double longest_lead, double tail,
                        double timed_start)
{
    dsp::require(sample_rate > 0 && lead > 0 && longest_lead >= lead && tail >= 0 &&
                     std::isfinite(sample_rate + longest_lead + tail + timed_start),
                 "the sample rate and both leads must be above 0, and the tail at least 0");
    return gnuradio::make_block_sptr<pacer_impl>(sample_rate, lead, longest_lead, tail,
                                                 timed_start);
}

} // namespace gr::loam::station
