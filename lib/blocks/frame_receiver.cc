// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/frame_receiver.h>

#include "blocks/messages.h"
#include "blocks/ports.h"
#include "dsp/require.h"
#include "link/frame_reader.h"
#include "waveforms/matched_filter.h"

#include <algorithm>
#include <cmath>

namespace gr::loam {

namespace {

constexpr std::size_t snapshot_length = 1 << 15;
constexpr double first_patience = 1 << 16; // symbols; it doubles with each snapshot
constexpr double failure_weight = 0.1;     // of each frame, in the recent share that failed
constexpr double working_failure_rate = 0.2;
constexpr double batch_seconds = 0.032;
constexpr double largest_batch = 1 << 16;

class frame_receiver_impl final : public frame_receiver
{
public:
    frame_receiver_impl(double sample_rate, double symbol_rate, bool filtered)
        : gr::sync_block("loam_frame_receiver", streams<float>(), streams<float>(0)),
          d_symbol_rate(symbol_rate),
          d_samples_per_symbol(sample_rate / symbol_rate),
          d_filter(filtered ? std::nullopt
                            : std::optional(link::matched_filter(d_samples_per_symbol))),
          d_reader(filtered ? 2 : d_samples_per_symbol),
          d_batch(static_cast<int>(std::clamp(batch_seconds * sample_rate, 1.0, largest_batch)))
    {
        set_output_multiple(d_batch);
    }

    // GNU Radio makes the input's buffer twice the multiple, before it starts the block. The room
    // lets a source go on while a frame is decoded. The block itself never waits for a batch.
    bool start() override
    {
        set_output_multiple(1);
        return true;
    }

    bool stop() override
    {
        set_output_multiple(d_batch);
        return true;
    }

    int work(int taken, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override
    {
        const auto* samples = static_cast<const float*>(inputs[0]);
        std::size_t count = taken;
        d_reader.push_unfiltered(samples, count);
        if (d_filter) {
            d_filter->push(samples, count);
            d_filtered.resize(count = d_filter->ready());
            d_filter->pull(d_filtered.data(), count);
            samples = d_filtered.data();
        }
        d_reader.push(samples, count);
        while (const auto event = d_reader.next()) {
            publish(*event);
        }
        if (d_reader.time() > d_last_worked + d_patience) {
            add_to_snapshot(samples, count);
        }
        message_port_pub(d_clock,
                         dict_builder().add("clock", d_reader.time() / d_symbol_rate).dict());
        return taken;
    }

private:
    void publish(const link::link_event& event)
    {
        dict_builder meta;
        meta.add("time", event.start / d_symbol_rate);
        if (event.fields) {
            add_header(meta, *event.fields,
                       event.payload ? event.payload->outcome.earlier_frames : 0);
        }
        if (event.kind == link::link_event::frame) {
            add_outcome(meta, event);
        } else {
            meta.add(event.kind == link::link_event::beacon ? "beacon" : "preview", true);
        }

        const link::sounding& channel = event.channel;
        meta.add("waveform", link::waveforms[event.waveform].name);
        meta.add("hold", channel.hold).add("centre", channel.centre);
        meta.add("known_at", event.known_at / d_symbol_rate)
            .add("samples_per_symbol", d_samples_per_symbol);
        meta.add("symbol_noise", channel.noise).add("level_noise", channel.level_noise);
        if (channel.turn) {
            meta.add("coarse_turn", *channel.turn);
        }
        if (channel.gain) {
            meta.add("gain", *channel.gain).add("unsteadiness", channel.unsteadiness);
            meta.add("path", pmt::init_c32vector(channel.path.size(), channel.path));
            meta.add("path_step", channel.path_step);
        }
        message_port_pub(
            event.kind == link::link_event::frame ? d_frames : d_previews,
            pmt::cons(meta.dict(), pmt::init_f32vector(channel.levels.size(), channel.levels)));
    }

    void add_header(dict_builder& meta, const link::header& fields, int earlier) const
    {
        meta.add("frame", fields.frame).add("frame_version", fields.version);
        meta.add("order", fields.order).add("code", link::code_name(fields.code).c_str());
        meta.add("repeat", fields.version < 3 ? fields.repeat : earlier)
            .add("length", fields.length);
        meta.add("duration", link::frame_length(fields) / d_symbol_rate);
        meta.add("shift", fields.shift * d_symbol_rate / link::shift_steps);
    }

    void add_outcome(dict_builder& meta, const link::link_event& event)
    {
        const auto& payload = event.payload;
        const link::header fields = event.fields.value_or(link::header{});
        const bool ok = event.fields && (!payload || payload->outcome.packet);
        const bool is_pending = !ok && payload && fields.parts != 0;
        d_headers = (d_headers + (event.fields ? 1 : 0)) % 65536;
        meta.add("ok", ok).add("headers", d_headers);
        d_failure_rate += is_pending ? 0 : failure_weight * ((ok ? 0 : 1) - d_failure_rate);
        if (ok && d_failure_rate < working_failure_rate) {
            working_at(event.known_at);
        }
        if (payload) {
            const link::payload_outcome& outcome = payload->outcome;
            if (outcome.packet && outcome.is_new) {
                message_port_pub(
                    d_pdus, pmt::cons(meta.dict(),
                                      pmt::init_u8vector(outcome.packet->size(), *outcome.packet)));
            } else if (ok || is_pending) {
                meta.add(ok ? "duplicate" : "pending", true);
            }
            meta.add("margin_db", 20 * std::log10(std::max(1e-3, payload->soft.margin)));
            meta.add("levels", payload->soft.levels).add("symbols", payload->soft.values);
            if (fields.version > 1) {
                meta.add("information", outcome.information);
            }
        }
        if (const std::vector<int> packets = d_reader.packets().summary(); !packets.empty()) {
            meta.add("packets", packets);
        }
    }

    void working_at(double time)
    {
        d_last_worked = time;
        d_patience = first_patience;
        d_snapshot.clear();
    }

    void add_to_snapshot(const float* samples, std::size_t count)
    {
        d_snapshot.insert(d_snapshot.end(), samples,
                          samples + std::min(count, snapshot_length - d_snapshot.size()));
        if (d_snapshot.size() == snapshot_length) {
            const auto meta = dict_builder()
                                  .add("sample_rate", 2 * d_symbol_rate)
                                  .add("time", d_reader.time() / d_symbol_rate)
                                  .dict();
            message_port_pub(d_undecoded,
                             pmt::cons(meta, pmt::init_f32vector(snapshot_length, d_snapshot)));
            d_snapshot.clear();
            d_patience *= 2;
        }
    }

    const pmt::pmt_t d_pdus = output_port(*this, "pdus");
    const pmt::pmt_t d_frames = output_port(*this, "frames");
    const pmt::pmt_t d_previews = output_port(*this, "previews");
    const pmt::pmt_t d_clock = output_port(*this, "clock");
    const pmt::pmt_t d_undecoded = output_port(*this, "undecoded");
    const double d_symbol_rate;
    const double d_samples_per_symbol;
    std::optional<link::matched_filter> d_filter;
    std::vector<float> d_filtered;
    link::frame_reader d_reader;
    const int d_batch;
    int d_headers = 0; // modulo 65536
    double d_failure_rate = 0;
    double d_last_worked = 0;
    double d_patience = first_patience;
    std::vector<float> d_snapshot;
};

} // namespace

frame_receiver::sptr frame_receiver::make(double sample_rate, double symbol_rate, bool filtered)
{
    dsp::require(symbol_rate > 0 && sample_rate >= 2 * symbol_rate && std::isfinite(sample_rate),
                 "symbol_rate must be above 0, and sample_rate at least twice that; got ",
                 symbol_rate, " and ", sample_rate);
    return gnuradio::make_block_sptr<frame_receiver_impl>(sample_rate, symbol_rate, filtered);
}

} // namespace gr::loam
