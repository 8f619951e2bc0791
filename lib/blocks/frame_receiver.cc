// SPDX-License-Identifier: GPL-3.0-or-later
#include <gnuradio/loam/frame_receiver.h>

#include "blocks/messages.h"
#include "blocks/ports.h"
#include "dsp/require.h"
#include "link/frame_reader.h"

#include <algorithm>
#include <cmath>

namespace gr::loam {

namespace {

constexpr std::size_t snapshot_length = 1 << 15;
constexpr double first_patience = 1 << 16; // symbols; it doubles with each snapshot

class frame_receiver_impl final : public frame_receiver
{
public:
    frame_receiver_impl(double sample_rate, double symbol_rate)
        : gr::sync_block("loam_frame_receiver", streams<float>(), streams<float>(0)),
          d_symbol_rate(symbol_rate),
          d_samples_per_symbol(sample_rate / symbol_rate)
    {
    }

    int work(int count, gr_vector_const_void_star& inputs,
             gr_vector_void_star& /*outputs*/) override
    {
        const auto* samples = static_cast<const float*>(inputs[0]);
        d_reader.push(samples, count);
        while (const auto frame = d_reader.next()) {
            publish(*frame);
        }
        if (d_reader.time() > d_last_worked + d_patience) {
            add_to_snapshot(samples, count);
        }
        message_port_pub(d_clock,
                         dict_builder().add("clock", d_reader.time() / d_symbol_rate).dict());
        return count;
    }

private:
    void publish(const link::received_frame& frame)
    {
        const bool ok = frame.fields && (!frame.payload || frame.payload->packet);
        dict_builder meta;
        meta.add("time", frame.start / d_symbol_rate).add("ok", ok);
        d_failure_rate += 0.1 * ((ok ? 0 : 1) - d_failure_rate);
        if (ok && d_failure_rate < 0.2) {
            working_at(frame.known_at);
        }
        if (frame.fields) {
            const link::header& fields = *frame.fields;
            meta.add("frame", fields.frame)
                .add("order", fields.order)
                .add("code", link::code_names.at(fields.code));
            meta.add("repeat", fields.repeat);
            meta.add("length", fields.length)
                .add("duration", link::frame_length(fields) / d_symbol_rate);
            if (frame.payload && frame.payload->packet) {
                deliver(fields, *frame.payload->packet, meta.dict());
            }
        }
        if (frame.payload) {
            meta.add("margin_db", 20 * std::log10(std::max(frame.payload->margin, 1e-3)));
            meta.add("levels", frame.payload->levels).add("symbols", frame.payload->values);
        }
        meta.add("known_at", frame.known_at / d_symbol_rate)
            .add("samples_per_symbol", d_samples_per_symbol);
        meta.add("symbol_noise", frame.pilots.noise).add("level_noise", frame.pilots.level_noise);
        if (frame.turn) {
            meta.add("coarse_turn", *frame.turn);
        }
        const auto& levels = frame.pilots.levels;
        message_port_pub(d_frames,
                         pmt::cons(meta.dict(), pmt::init_f32vector(levels.size(), levels)));
    }

    /// Passes over the repeats of a packet that has come through.
    void deliver(const link::header& fields, const link::bytes& packet, const pmt::pmt_t& meta)
    {
        const int original = (fields.frame - fields.repeat) & 0xffff;
        if (fields.repeat == 0 || original != d_last_original || packet != d_last_packet) {
            d_last_original = original;
            d_last_packet = packet;
            message_port_pub(d_pdus, pmt::cons(meta, pmt::init_u8vector(packet.size(), packet)));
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
            const auto meta = dict_builder().add("sample_rate", 2 * d_symbol_rate).dict();
            message_port_pub(d_undecoded,
                             pmt::cons(meta, pmt::init_f32vector(snapshot_length, d_snapshot)));
            d_snapshot.clear();
            d_patience *= 2;
        }
    }

    const pmt::pmt_t d_pdus = output_port(*this, "pdus");
    const pmt::pmt_t d_frames = output_port(*this, "frames");
    const pmt::pmt_t d_clock = output_port(*this, "clock");
    const pmt::pmt_t d_undecoded = output_port(*this, "undecoded");
    const double d_symbol_rate;
    const double d_samples_per_symbol;
    link::frame_reader d_reader;
    int d_last_original = -1;
    link::bytes d_last_packet;
    double d_failure_rate = 0;
    double d_last_worked = 0;
    double d_patience = first_patience;
    std::vector<float> d_snapshot;
};

} // namespace

frame_receiver::sptr frame_receiver::make(double sample_rate, double symbol_rate)
{
    dsp::require(symbol_rate > 0 && sample_rate >= 2 * symbol_rate && std::isfinite(sample_rate),
                 "symbol_rate must be above 0, and sample_rate at least twice that; got ",
                 symbol_rate, " and ", sample_rate);
    return gnuradio::make_block_sptr<frame_receiver_impl>(sample_rate, symbol_rate);
}

} // namespace gr::loam
