// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/reporter.h"

#include "dsp/numbers.h"

#include <utility>

namespace gr::loam::link {

namespace {

constexpr double meter_spread = 2 * dsp::pi * 1.5e-4; // the RMS error of a sounding's turn
constexpr double fastest_turn = 2 * tracked_offset;   // past which pilots say nothing true of c

} // namespace

reporter::outcome reporter::take(const frame_news& news)
{
    const sounding& seen = news.seen;
    const double start = news.start.value_or(d_time + static_cast<double>(pilots()));
    const double last = std::exchange(d_time, start + seen.centre);
    if (std::exchange(d_is_previewed, news.is_preview) && last == d_time) {
        return leaves_c;
    }
    follow_header(news, start);
    std::optional<channel_estimate> found;
    if (seen.gain) {
        found = d_tracker.update(d_time, seen);
    } else {
        const channel_tracker::noise_levels noise{ seen.level_noise, seen.noise,
                                                   seen.noise * news.oversampling };
        found = d_tracker.update(d_time, seen.levels,
                                 news.has_noise ? std::optional(noise) : std::nullopt, seen.hold);
    }
    d_estimate = found ? found : d_estimate;
    check_turn(news);
    return !found ? fits_nothing : seen.gain ? leaves_c : measures_c;
}

void reporter::follow_header(const frame_news& news, double start)
{
    if (!news.frame) {
        return;
    }
    const bool is_next = (std::exchange(d_frame, *news.frame) + 1) % 65536 == *news.frame;
    const double step = news.shift - std::exchange(d_shift, news.shift);
    d_frame_time = d_time;
    if (step != 0 && std::abs(step) < 2 * dsp::pi * tracked_offset && is_next) {
        d_tracker.step_turn(start, -step);
    } else if (step != 0) {
        d_tracker.forget_turn();
    }
}

/// The tracker's turn is the finer, but counts only if the sounding's bears it out.
void reporter::check_turn(const frame_news& news)
{
    const bool has_turn = d_estimate && d_estimate->turn_spread > 0 && !news.seen.gain;
    // Brief pilots give no turn of their own, and so the last word on it stands.
    const bool stands = news.seen.hold < 1 && d_offset && !news.seen.turn;
    const std::optional<double> coarse =
        stands && !d_offset->tracked ? d_offset->value - d_shift : news.seen.turn;
    const bool is_slow = d_estimate && std::abs(d_estimate->turn) < 2 * dsp::pi * fastest_turn;
    const bool is_borne_out =
        coarse && is_slow && !news.seen.gain &&
        std::abs(d_estimate->turn - *coarse) < 4 * meter_spread + d_estimate->doppler;
    const bool tracked = coarse ? is_borne_out : !news.has_noise || (stands && is_slow);
    d_offset.reset();
    if (coarse || (tracked && has_turn)) {
        const double turn = tracked && has_turn ? d_estimate->turn : *coarse;
        const double spread = tracked && has_turn ? d_estimate->turn_spread : meter_spread;
        d_offset = { d_shift + turn, spread, tracked,
                     std::abs(turn) > 2 * dsp::pi / shift_steps + 3 * spread };
    }
}

} // namespace gr::loam::link
