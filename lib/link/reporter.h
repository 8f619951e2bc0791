// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/channel_tracker.h"

namespace gr::loam::link {

/// What a receiver tells of one frame. Times are in symbols, and turns in radians a symbol.
struct frame_news {
    std::optional<double> start; ///< nothing if it follows the last at once
    std::optional<int> frame;    ///< nothing if its header was not read
    double shift = 0;            ///< in that header
    bool is_preview = false;     ///< the same frame will come again, with its outcome
    sounding seen;
    bool has_noise = false; ///< as frame_receiver's have. Others' pilots come with no `turn` either
    double oversampling = 1;
};

/// What to tell the user of the LO's offset from the unshifted carrier.
struct known_offset {
    double value;
    double spread;
    bool tracked; ///< c follows it
    bool is_far;  ///< what the shift leaves of it is clearly more than one of the shift's steps
};

/// Keeps a channel_tracker in step with the frames' numbers and the transmitter's shift.
class reporter
{
public:
    explicit reporter(pilot_model model) : d_tracker(std::move(model)) {}

    enum outcome { fits_nothing, measures_c, leaves_c };
    outcome take(const frame_news& news);

    const std::optional<channel_estimate>& estimate() const { return d_estimate; }
    const std::optional<known_offset>& offset() const { return d_offset; }
    int frame() const { return d_frame; } ///< the last whose header came through, or -1
    double age() const { return d_time - d_frame_time; } ///< from its pilots to the estimate's
    std::size_t pilots() const { return d_tracker.pilots(); }

private:
    void follow_header(const frame_news& news, double start);
    void check_turn(const frame_news& news);

    channel_tracker d_tracker;
    std::optional<channel_estimate> d_estimate;
    std::optional<known_offset> d_offset;
    double d_time = 0;
    int d_frame = -1;
    double d_frame_time = 0;
    double d_shift = 0;
    bool d_is_previewed = false; // the frame at d_time
};

} // namespace gr::loam::link
