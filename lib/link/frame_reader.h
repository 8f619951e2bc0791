// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include "link/beacon.h"
#include "link/clock_follower.h"
#include "link/packet_store.h"

namespace gr::loam::link {

struct payload_reading {
    soft_payload soft;
    payload_outcome outcome;
};

/// Times are in symbols from the start of the stream.
struct link_event {
    enum kind_of {
        frame,    ///< all that there is to know of one
        preamble, ///< of a long frame, whose news should not wait for its payload
        beacon    ///< whose offset is `channel.turn`
    };

    kind_of kind = frame;
    double start = 0;
    double known_at = 0; ///< how much of the stream it took to find this out
    int waveform = 0;
    sounding channel;
    std::optional<header> fields; ///< a frame sent in a useless direction has only its pilots
    std::optional<payload_reading> payload;
};

/// Finds and reads frames of every waveform and version, and beacons. How the stream is cut
/// changes nothing.
class frame_reader
{
public:
    /// The rate is that of push_unfiltered().
    explicit frame_reader(double samples_per_symbol);

    /// The detector's samples, in which beacons are sought. Give them before the filtered ones.
    void push_unfiltered(const float* samples, std::size_t count);
    /// matched_filter's two samples a symbol.
    void push(const float* samples, std::size_t count);

    /// The next event, or nothing until more samples come.
    std::optional<link_event> next();

    const packet_store& packets() const { return d_packets; }

    /// Symbols pushed so far.
    double time() const { return static_cast<double>(d_samples.end()) / 2; }

private:
    /// Each waveform is sought on its own. The search that is furthest behind goes next.
    struct search {
        std::unique_ptr<demodulator> reader;
        search_result state{ std::nullopt, 0 };

        double place() const;
    };

    bool has(double end);
    bool search_on();
    void open_frame(search& source, const sync_match& match);
    std::optional<link_event> finish_frame(link_event& event);
    payload_reading read_payload(demodulator& reader, const header& fields);
    void resume_at(double time);

    sample_store d_samples{ std::int64_t{ 2 } * look_back };
    std::vector<search> d_searches; // by waveform, for those that have a demodulator
    beacon_meter d_beacons;
    double d_next_beacon = 0;
    clock_follower d_clock;
    packet_store d_packets;

    std::optional<link_event> d_open;  // the frame being read
    std::optional<link_event> d_ready; // an event that comes before it
    double d_needed = 0;
    double d_due = -1; // where the next frame should start
    int d_shift = 0;
    int d_unread = 0; // frames in a row whose header failed
};

} // namespace gr::loam::link
