// SPDX-License-Identifier: GPL-3.0-or-later
#include "link/frame_reader.h"

#include "dsp/numbers.h"

#include <utility>

namespace gr::loam::link {

namespace {

constexpr int max_unread = 8;     // sending blind spoils at most two headers in a row
constexpr double early = 16;      // before a frame's end, where the search for the next starts
constexpr int long_payload = 512; // past it, the preamble is reported at once

} // namespace

/// A match goes before searches that are only just behind it, so a frame that is due need not wait.
double frame_reader::search::place() const
{
    return state.match ? state.match->start - 1.5 * early : state.next;
}

frame_reader::frame_reader(double samples_per_symbol) : d_beacons(samples_per_symbol)
{
    for (const waveform& entry : waveforms) {
        if (entry.make_demodulator) {
            d_searches.push_back({ entry.make_demodulator(d_samples) });
        }
    }
}

void frame_reader::push(const float* samples, std::size_t count)
{
    double oldest = d_open ? d_open->start : HUGE_VAL;
    for (const search& entry : d_searches) {
        oldest = std::min(oldest, entry.place());
    }
    d_samples.keep_from(2 * oldest);
    d_samples.push(samples, count);
}

void frame_reader::push_unfiltered(const float* samples, std::size_t count)
{
    d_beacons.keep_from(d_next_beacon);
    d_beacons.push(samples, count);
}

bool frame_reader::has(double end)
{
    d_needed = std::max(d_needed, std::ceil(2 * end) / 2);
    return d_needed <= time();
}

std::optional<link_event> frame_reader::next()
{
    while (!d_ready && !d_open) {
        if (!search_on()) {
            return std::nullopt;
        }
    }
    return d_open && !d_ready ? finish_frame(*d_open) : std::exchange(d_ready, std::nullopt);
}

/// One step. False if that needs more samples.
bool frame_reader::search_on()
{
    search& behind =
        *std::min_element(d_searches.begin(), d_searches.end(),
                          [](const search& a, const search& b) { return a.place() < b.place(); });
    if (d_next_beacon < behind.place()) {
        if (!has(d_next_beacon + beacon_meter::window + 1)) {
            return false;
        }
        if (const auto offset = d_beacons.look(d_next_beacon)) {
            d_ready = link_event{ link_event::beacon, d_next_beacon, d_needed, 0, {}, {}, {} };
            d_ready->channel.turn = 2 * dsp::pi * *offset;
        }
        d_next_beacon += beacon_meter::hop;
    } else if (const auto match = behind.state.match) {
        if (!has(match->start +
                 behind.reader->header_reach() * (1 + clock_follower::largest_error))) {
            return false;
        }
        behind.state.match.reset();
        open_frame(behind, *match);
    } else {
        const double from = behind.state.next;
        if (!has(from + behind.reader->search_reach())) {
            return false;
        }
        behind.state = behind.reader->find(from, from <= d_due && from >= d_due - 4 * early);
    }
    return true;
}

void frame_reader::open_frame(search& source, const sync_match& match)
{
    const auto index = static_cast<int>(&source - d_searches.data());
    std::optional<header> fields;
    source.reader->read_header(d_clock.position(match.start), [&](const float* llrs) {
        fields = decode_header(llrs);
        if (fields && waveforms[fields->waveform].reader != index) {
            fields.reset();
        }
        return fields ? std::optional(sent_header{ encode_header(*fields), fields->waveform })
                      : std::nullopt;
    });
    if (!fields && !match.is_certain) {
        return;
    }
    const int length = fields ? frame_length(*fields) : 0;
    d_clock.update(match, length);
    d_next_beacon = std::max(d_next_beacon, std::floor(match.start + length - 3 * early));
    if (fields && std::exchange(d_shift, fields->shift) != fields->shift) {
        for (const search& entry : d_searches) {
            entry.reader->forget_turn();
        }
    }
    // Only a frame with a header corrects the droop and the clock, so wrong ones could last for
    // ever.
    d_unread = fields ? 0 : (d_unread + 1) % max_unread;
    if (!fields && d_unread == 0) {
        source.reader->forget_all();
        d_clock.forget();
    }

    d_open = link_event{ link_event::frame,
                         match.start,
                         d_needed,
                         index,
                         source.reader->sound(d_clock.last()),
                         fields,
                         {} };
    if (fields) {
        d_packets.open(*fields, match.start);
    }
    if (fields && fields->version > 1 && waveforms[index].sounds_early &&
        payload_length(*fields) > long_payload) {
        d_ready = d_open;
        d_ready->kind = link_event::preamble;
    }
}

std::optional<link_event> frame_reader::finish_frame(link_event& event)
{
    const waveform& kind = waveforms[event.waveform];
    double resume = event.start + kind.aim_point / 2.0;
    if (const auto fields = event.fields) {
        const int length = frame_length(*fields);
        const double end = d_clock.last().at(length);
        if (fields->order != 0) {
            demodulator& reader = *d_searches[event.waveform].reader;
            if (!has(end + reader.overhang() + max_slip(length))) {
                return std::nullopt;
            }
            event.payload = read_payload(reader, *fields);
            if (!kind.sounds_early) {
                event.channel = reader.sound(d_clock.last());
            }
        }
        d_due = end;
        // A frame that failed may have been cut short, with the next one inside it.
        if (!event.payload || event.payload->outcome.packet || layout_of(*fields).is_partial) {
            resume = end - early - max_slip(length) / 2;
        }
    }
    event.known_at = d_needed;
    resume_at(resume);
    return std::exchange(d_open, std::nullopt);
}

payload_reading frame_reader::read_payload(demodulator& reader, const header& fields)
{
    std::optional<bytes> packet;
    payload_reading reading;
    reading.soft =
        reader.read_payload(d_clock.last(), layout_of(fields), [&](const soft_payload& soft) {
            packet = d_packets.decode(fields, soft.llrs);
            return packet.has_value();
        });
    reading.outcome = d_packets.close(fields, reading.soft.llrs, std::move(packet));
    if (!reading.outcome.symbols.empty() && fields.pilots == 0) {
        reader.confirm(reading.soft, reading.outcome.symbols);
    }
    return reading;
}

void frame_reader::resume_at(double time)
{
    d_next_beacon = std::max(d_next_beacon, std::floor(time));
    for (search& entry : d_searches) {
        if (entry.state.match && entry.state.match->start < time) {
            entry.state.match.reset();
        }
        entry.state.next = std::max(entry.state.next, time);
    }
}

} // namespace gr::loam::link
