// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_reader.h"

#include "dsp/fir.h"

#include <algorithm>
#include <cmath>

namespace gr::loam::link {

namespace {

constexpr std::int64_t history = 64;  // samples kept before the search
constexpr float certain_score = 0.6F; // noise reaches this less than once in 1e10 symbols
constexpr double max_clock_error = 1e-3;
constexpr int max_unread = 8; // sending blind spoils at most two headers in a row

} // namespace

frame_reader::frame_reader() : d_samples(history + dsp::fir_slack), d_first(-history) {}

void frame_reader::push(const float* samples, std::size_t count)
{
    const std::int64_t stale = d_next_search - history - d_first;
    if (stale > static_cast<std::int64_t>(d_samples.size()) / 2) {
        d_samples.erase(d_samples.begin(), d_samples.begin() + stale);
        d_first += stale;
    }
    d_samples.insert(d_samples.end() - dsp::fir_slack, samples, samples + count);
    d_end += static_cast<std::int64_t>(count);
}

bool frame_reader::has(double end)
{
    d_needed = std::max(d_needed, static_cast<std::int64_t>(std::ceil(end)));
    return d_needed <= d_end;
}

frame_position frame_reader::position() const
{
    // A few frames' worth of prior keeps one noisy start from setting the clock.
    const double clock = std::clamp(d_slip / (d_span + 2000), -max_clock_error, max_clock_error);
    return { &d_samples[d_next_search - d_first], d_match ? d_match->start : 0.0, clock };
}

/// Frames start on whole symbols, so what is left between two starts is the clock's error.
void frame_reader::follow_clock(double start)
{
    if (d_last_start) {
        const double span = start - *d_last_start;
        const double expected = span * position().clock;
        const double surprise = std::remainder(span - expected, 2.0);
        if (std::abs(surprise) < 0.5 && span < 2e4) {
            d_slip = 0.98 * d_slip + expected + surprise;
            d_span = 0.98 * d_span + span;
        }
    }
    d_last_start = start;
}

/// Only a frame with a header corrects the droop and the clock, so wrong ones could last for ever.
void frame_reader::count_unread(bool unread)
{
    d_unread = unread ? d_unread + 1 : 0;
    if (d_unread == max_unread) {
        d_demodulator.forget_droop();
        d_slip = d_span = 0;
        d_unread = 0;
    }
}

void frame_reader::resume_at(double sample)
{
    d_next_search += static_cast<std::int64_t>(sample);
    d_match.reset();
    d_fields.reset();
}

std::optional<received_frame> frame_reader::next()
{
    while (true) {
        const auto origin = static_cast<double>(d_next_search);
        if (!d_match) {
            if (!has(origin + sync_search::span)) {
                return std::nullopt;
            }
            d_match = d_search.find(position().samples);
            if (!d_match) {
                resume_at(sync_search::starts);
                continue;
            }
        }
        const sync_search::match match = *d_match;
        if (!d_fields) {
            if (!has(origin + position().at(payload_start + demodulator::overhang))) {
                return std::nullopt;
            }
            d_fields = d_demodulator.read_header(position());
            if (d_fields) {
                follow_clock(origin + match.start);
            } else if (match.score < certain_score) {
                resume_at(match.start + 3);
                continue;
            }
        }
        const frame_position frame = position();
        const int length = d_fields ? frame_length(*d_fields) : payload_start;
        if (!has(origin + frame.at(length + demodulator::overhang))) {
            return std::nullopt;
        }
        received_frame result{
            (origin + match.start) / 2, static_cast<double>(d_needed) / 2, {}, d_fields, {}, {}
        };
        if (d_fields && d_fields->order != 0) {
            result.payload = d_demodulator.read_payload(frame, *d_fields);
        }
        result.pilots = d_demodulator.read_pilots(frame);
        result.turn = d_turn_meter.update(frame);
        count_unread(!d_fields);

        // A frame that failed may have been cut short, with the next one inside it.
        const bool whole = d_fields && (!result.payload || result.payload->packet);
        resume_at(frame.at(whole ? length - 16 : sync_length));
        return result;
    }
}

} // namespace gr::loam::link
