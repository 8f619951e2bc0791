// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "waveforms/ramp_filter.h"
#include "waveforms/waveform.h"

namespace gr::loam::link {

/// Learns how far the two ends' clocks are apart, from frames that start earlier or later than
/// the length of the one before them says.
class clock_follower
{
public:
    static constexpr double largest_error = 1.1e-3;

    clock_follower() { forget(); }

    /// `length` is the frame's own, in symbols, or 0 if its header was not read.
    void update(const sync_match& match, int length);
    frame_position position(double start) const;
    /// Of the last frame, which those before it help to place.
    frame_position last() const { return position(d_starts.level); }
    void forget();

private:
    ramp_filter d_starts; // where the last frame began, and the clock's error
    int d_length = 0;
    int d_credit = 0; // frames that may miss their place before the clock is forgotten
};

} // namespace gr::loam::link
