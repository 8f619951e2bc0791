// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/demodulator.h"
#include "link/sync_search.h"
#include "link/turn_meter.h"

#include <cstdint>
#include <optional>
#include <vector>

namespace gr::loam::link {

/// Times are in symbols from the start of the stream.
struct received_frame {
    double start = 0;
    double known_at = 0; ///< how much of the stream it took to find this out
    pilot_reading pilots;
    std::optional<header> fields; ///< a frame sent in a useless direction has only its pilots
    std::optional<payload_reading> payload;
    std::optional<double> turn; ///< see turn_meter
};

/// Finds and reads frames at two samples a symbol. How the stream is cut changes nothing.
class frame_reader
{
public:
    frame_reader();

    void push(const float* samples, std::size_t count);

    /// The next frame, or nothing until more samples come.
    std::optional<received_frame> next();

    /// Symbols pushed so far.
    double time() const { return static_cast<double>(d_end) / 2; }

private:
    bool has(double end);
    frame_position position() const;
    void follow_clock(double start);
    void count_unread(bool unread);
    void resume_at(double sample);

    sync_search d_search;
    demodulator d_demodulator;
    turn_meter d_turn_meter;

    // Positions count samples from the start of the stream.
    std::vector<float> d_samples; // with slack for the filters at the end
    std::int64_t d_first;         // of d_samples
    std::int64_t d_end = 0;
    std::int64_t d_needed = 0;
    std::int64_t d_next_search = 0;
    std::optional<sync_search::match> d_match;
    std::optional<header> d_fields;

    std::optional<double> d_last_start;
    double d_slip = 0; // sums over recent frames, whose ratio is the clock's error
    double d_span = 0;
    int d_unread = 0; // frames in a row whose header failed
};

} // namespace gr::loam::link
